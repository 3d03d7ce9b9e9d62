// A slope that falls to the right, with or without a foundation. The defaults are example 1 of
// Griffiths and Lane (1999).
// Vertical is y in 2-D and z in 3-D. The origin is on the left boundary, level with the toe.
//
// Region:      soil
// Boundaries:  bottom, left, crest, face, surface (crest, face and toe);
//              with a foundation, also right and toe (the level ground beyond the face);
//              in 3-D also front (y = 0) and back
//
// Parameters (lengths in m):
DefineConstant[
  height = 10,
  slope = 2,            // horizontal over vertical
  crest_width = 1.2 * height,
  foundation_depth = 0,
  toe_length = (foundation_depth > 0) * 1.2 * height,
  length = 0,           // above 0: 3-D, along y
  cells_along = 4,      // in that length
  refinement = 1,       // multiplies the number of cells in each direction
  simplices = 0         // 1: triangles or tetrahedra
];

founded = foundation_depth > 0;
If (height <= 0 || crest_width <= 0 || refinement <= 0 || cells_along <= 0)
  Error("height, crest_width, cells_along and refinement must be above 0"); Abort;
EndIf
If (slope < 0 || foundation_depth < 0 || toe_length < 0 || length < 0)
  Error("slope, foundation_depth, toe_length and length must be at least 0"); Abort;
EndIf
If (toe_length > 0 && !founded)
  Error("toe_length needs ground to stand on: set foundation_depth above 0"); Abort;
EndIf
If (Max(1, cells_along) * refinement > 1e6)
  Error("over a million cells would lie in one row; lower cells_along or refinement"); Abort;
EndIf

solid = length > 0;
dim = 2 + solid;
toe = crest_width + slope * height;
columns = Max(1, Round(24 * refinement));

Point(1) = {0, 0, 0};
Point(2) = {toe, 0, 0};
Point(3) = {crest_width, height * !solid, height * solid};
Point(4) = {0, height * !solid, height * solid};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 3}; Line(4) = {1, 4};
Curve Loop(1) = {1, 2, -3, -4}; Plane Surface(1) = {1};
Transfinite Curve{1, 3} = columns + 1 Using Progression Exp(-1 / columns);
Transfinite Curve{2, 4} = Max(1, Round(12 * refinement)) + 1;
bottom[] = {1}; left[] = {4}; right[] = {}; level_ground[] = {};

If (founded)
  rows = Max(1, Round(Ceil(6 * Sqrt(foundation_depth / height)) * refinement));
  Point(5) = {0, -foundation_depth * !solid, -foundation_depth * solid};
  Point(6) = {toe, -foundation_depth * !solid, -foundation_depth * solid};
  Line(5) = {5, 6}; Line(6) = {2, 6}; Line(7) = {1, 5};
  Curve Loop(2) = {5, -6, -1, 7}; Plane Surface(2) = {2};
  Transfinite Curve{5} = columns + 1 Using Progression Exp(-1 / columns);
  Transfinite Curve{6, 7} = rows + 1 Using Progression Exp(1 / rows);
  bottom[] = {5}; left[] += 7; right[] = {6};
EndIf
If (toe_length > 0)
  outer_columns = Max(1, Round(Ceil(7 * Sqrt(toe_length / height)) * refinement));
  Point(7) = {toe + toe_length, -foundation_depth * !solid, -foundation_depth * solid};
  Point(8) = {toe + toe_length, 0, 0};
  Line(8) = {6, 7}; Line(9) = {8, 7}; Line(10) = {2, 8};
  Curve Loop(3) = {8, -9, -10, 6}; Plane Surface(3) = {3};
  Transfinite Curve{8, 10} = outer_columns + 1 Using Progression Exp(1 / outer_columns);
  Transfinite Curve{9} = rows + 1 Using Progression Exp(1 / rows);
  bottom[] += 8; right[] = {9}; level_ground[] = {10};
EndIf

section[] = Surface{:};
Transfinite Surface{section[]} Right;  // triangles are cut along the shorter diagonal
If (!simplices)
  Recombine Surface{section[]};
EndIf

// In 3-D, body[] and wall[] are what each surface and curve of the section sweeps out.
body[] = section[];
wall[] = {0 : 10};
If (solid)
  For i In {0 : #section[] - 1}
    outline[] = Abs(Boundary{ Surface{section[i]}; });
    swept[] = Extrude {0, length, 0} {
      Surface{section[i]}; Layers{Max(1, Round(cells_along * refinement))}; Recombine !simplices;
    };
    back[i] = swept[0];
    body[i] = swept[1];
    wall[{outline[]}] = swept[{2 : 5}];
  EndFor
  Physical Surface("front") = {section[]};
  Physical Surface("back") = {back[]};
EndIf

Physical GeoEntity{dim}("soil") = {body[]};
Physical GeoEntity{dim - 1}("bottom") = {wall[{bottom[]}]};
Physical GeoEntity{dim - 1}("left") = {wall[{left[]}]};
Physical GeoEntity{dim - 1}("crest") = {wall[3]};
Physical GeoEntity{dim - 1}("face") = {wall[2]};
Physical GeoEntity{dim - 1}("surface") = {wall[{2, 3, level_ground[]}]};
If (founded)
  Physical GeoEntity{dim - 1}("right") = {wall[{right[]}]};
  Physical GeoEntity{dim - 1}("toe") = {wall[{level_ground[]}]};
EndIf
