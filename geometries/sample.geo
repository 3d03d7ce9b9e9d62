// A laboratory sample: a rectangle, which is a cylinder in axisymmetry, or a box.
// Vertical is y in 2-D and z in 3-D. The origin is at the bottom left (front) corner.
//
// Region:      soil
// Boundaries:  left, right, bottom, top; in 3-D also front (y = 0) and back
//
// Parameters (lengths in m):
DefineConstant[
  width = 0.025,   // the radius, in axisymmetry
  height = 0.05,
  thickness = 0,   // above 0: a 3-D box
  cells_x = 4,     // across the width
  cells_y = 8,     // up the height, in 3-D too
  cells_z = 4,     // through the thickness
  grading = 1,     // height of the lowest cell over that of the highest
  refinement = 1,  // multiplies the number of cells in each direction
  simplices = 0    // 1: triangles or tetrahedra
];

If (width <= 0 || height <= 0 || thickness < 0)
  Error("width and height must be above 0, and thickness at least 0"); Abort;
EndIf
If (cells_x < 1 || cells_y < 1 || cells_z < 1 || grading <= 0 || refinement <= 0)
  Error("cells_x, cells_y and cells_z must be at least 1, and grading and refinement above 0"); Abort;
EndIf
If (Max(cells_x, Max(cells_y, cells_z)) * refinement > 1e6)
  Error("over a million cells would lie in one row; lower cells_x, cells_y, cells_z or refinement"); Abort;
EndIf

solid = thickness > 0;
dim = 2 + solid;
rows = Max(1, Round(cells_y * refinement));
ratio = grading ^ (-1 / Max(1, rows - 1));
total = 0;
For i In {0 : rows - 1}
  total += ratio ^ i;
  ones[i] = 1;
  levels[i] = total;
EndFor
For i In {0 : rows - 1}
  levels[i] /= total;
EndFor

Point(1) = {0, 0, 0};
base[] = Extrude {width, 0, 0} { Point{1}; Layers{Max(1, Round(cells_x * refinement))}; };
If (solid)
  base[] = Extrude {0, thickness, 0} {
    Curve{base[1]}; Layers{Max(1, Round(cells_z * refinement))}; Recombine !simplices;
  };
EndIf
body[] = Extrude {0, height * !solid, height * solid} {
  GeoEntity{dim - 1}{base[1]}; Layers{ones[], levels[]}; Recombine !simplices;
};

Physical GeoEntity{dim}("soil") = {body[1]};
Physical GeoEntity{dim - 1}("bottom") = {base[1]};
Physical GeoEntity{dim - 1}("top") = {body[0]};
Physical GeoEntity{dim - 1}("left") = {Abs(body[solid ? 5 : 3])};
Physical GeoEntity{dim - 1}("right") = {Abs(body[solid ? 3 : 2])};
If (solid)
  Physical Surface("front") = {body[2]};
  Physical Surface("back") = {body[4]};
EndIf
