// An embankment built in lifts on a foundation: the half with x >= 0, or the full section.
// Vertical is y in 2-D and z in 3-D. The origin is at ground level on the centreline.
//
// Regions:     foundation, fill, and its parts lift_1, lift_2... from the bottom up
// Boundaries:  bottom, left (the centreline of a half-section), right, sides (left and right),
//              crest, slope, ground (beyond the toe), and surface: all that is ever exposed,
//              which adds the ground under the fill and the top of each lift;
//              in 3-D also front (y = 0) and back
//
// Parameters (lengths in m; widths are those of the full section):
DefineConstant[
  height = 5,
  crest_width = 10,
  slope = 2,              // horizontal over vertical
  lifts = 5,              // of equal thickness
  foundation_depth = 10,  // 0: no foundation or ground, and bottom is the base of the fill
  foundation_width = crest_width + 2 * slope * height + 4 * Max(height, foundation_depth),
  full = 0,               // 1: both halves
  length = 0,             // above 0: 3-D, along y
  cells_along = 4,        // in that length
  refinement = 1,         // multiplies the number of cells in each direction
  simplices = 0           // 1: triangles or tetrahedra
];

toe = crest_width / 2 + slope * height;
founded = foundation_depth > 0;
If (height <= 0 || crest_width <= 0 || refinement <= 0 || cells_along <= 0)
  Error("height, crest_width, cells_along and refinement must be above 0"); Abort;
EndIf
If (slope < 0 || foundation_depth < 0 || length < 0)
  Error("slope, foundation_depth and length must be at least 0"); Abort;
EndIf
If (lifts < 1 || lifts > 1e4 || lifts != Round(lifts))
  Error("lifts must be a whole number, from 1 to 10000"); Abort;
EndIf
If (founded && foundation_width <= 2 * toe)
  Error("foundation_width must exceed the base of the fill, which is %g m wide", 2 * toe); Abort;
EndIf
If (Max(1, cells_along) * refinement > 1e6)
  Error("over a million cells would lie in one row; lower cells_along or refinement"); Abort;
EndIf

solid = length > 0;
dim = 2 + solid;
columns = Max(1, Round(18 * refinement));
outer_columns = Max(1, Round(10 * refinement));

// Levels from the bottom up. Band k lies between levels k and k + 1; its cells shrink on the way
// up by the factor Exp(shrink[k]).
level[] = {}; rows[] = {}; shrink[] = {};
If (founded)
  level[] += -foundation_depth; rows[] += Max(1, Round(10 * refinement)); shrink[] += 2.2;
EndIf
level[] += 0;
For k In {1 : lifts}
  level[] += height * k / lifts;
  rows[] += Max(1, Round((Ceil(10 / lifts) + (k == lifts)) * refinement));
  shrink[] += k == lifts;
EndFor
bands = #rows[];

For k In {0 : bands}
  centre[k] = newp; Point(newp) = {0, level[k] * !solid, level[k] * solid};
EndFor
For k In {0 : bands - 1}
  axis[k] = newc; Line(newc) = {centre[k], centre[k + 1]};
  Transfinite Curve{axis[k]} = rows[k] + 1 Using Progression Exp(-shrink[k] / rows[k]);
  band~{k}[] = {};
EndFor

bottom[] = {}; left[] = {}; right[] = {}; crest[] = {}; face[] = {}; ground[] = {}; tops[] = {};
If (!full)
  left[] = axis[];
EndIf
For half In {0 : full != 0}
  sign = half ? -1 : 1;
  For k In {0 : bands}
    edge[k] = newp;
    Point(newp) = {sign * (toe - slope * Max(0, level[k])), level[k] * !solid, level[k] * solid};
    across[k] = newc; Line(newc) = {centre[k], edge[k]};
    Transfinite Curve{across[k]} = columns + 1 Using Progression Exp(-0.7 / columns);
  EndFor
  For k In {0 : bands - 1}
    up[k] = newc; Line(newc) = {edge[k], edge[k + 1]};
    Transfinite Curve{up[k]} = rows[k] + 1 Using Progression Exp(-shrink[k] / rows[k]);
    loop = newcl; Curve Loop(loop) = {across[k], up[k], -across[k + 1], -axis[k]};
    band~{k}[] += news; Plane Surface(news) = {loop};
  EndFor
  bottom[] += across[0];
  crest[] += across[bands];
  face[] += up[{founded : bands - 1}];
  tops[] += across[{1 : bands}];

  If (founded)
    For k In {0 : 1}
      far[k] = newp;
      Point(newp) = {sign * foundation_width / 2, level[k] * !solid, level[k] * solid};
      beyond[k] = newc; Line(newc) = {edge[k], far[k]};
      Transfinite Curve{beyond[k]} = outer_columns + 1 Using Progression Exp(2.2 / outer_columns);
    EndFor
    end = newc; Line(end) = {far[0], far[1]};
    Transfinite Curve{end} = rows[0] + 1 Using Progression Exp(-shrink[0] / rows[0]);
    loop = newcl; Curve Loop(loop) = {beyond[0], end, -beyond[1], -up[0]};
    band~{0}[] += news; Plane Surface(news) = {loop};
    bottom[] += beyond[0];
    ground[] += beyond[1];
    If (half)
      left[] += end;
    Else
      right[] += end;
    EndIf
  EndIf
EndFor

section[] = Surface{:};
Transfinite Surface{section[]} Right;  // triangles are cut along the shorter diagonal
If (!simplices)
  Recombine Surface{section[]};
EndIf

// In 3-D, body[] and wall[] are what each surface and curve of the section sweeps out.
body[] = {0 : news};
wall[] = {0 : newc};
back[] = {};
If (solid)
  For i In {0 : #section[] - 1}
    outline[] = Abs(Boundary{ Surface{section[i]}; });
    swept[] = Extrude {0, length, 0} {
      Surface{section[i]}; Layers{Max(1, Round(cells_along * refinement))}; Recombine !simplices;
    };
    back[] += swept[0];
    body[section[i]] = swept[1];
    wall[{outline[]}] = swept[{2 : 5}];
  EndFor
  Physical Surface("front") = {section[]};
  Physical Surface("back") = {back[]};
EndIf

fill[] = {};
For k In {1 : lifts}
  lift[] = body[{band~{k - 1 + founded}[]}];
  fill[] += lift[];
  Physical GeoEntity{dim}(Sprintf("lift_%g", k)) = {lift[]};
EndFor
Physical GeoEntity{dim}("fill") = {fill[]};
If (founded)
  Physical GeoEntity{dim}("foundation") = {body[{band~{0}[]}]};
EndIf

sides[] = {left[], right[]};
exposed[] = {ground[], tops[], face[]};
Physical GeoEntity{dim - 1}("bottom") = {wall[{bottom[]}]};
Physical GeoEntity{dim - 1}("left") = {wall[{left[]}]};
Physical GeoEntity{dim - 1}("right") = {wall[{right[]}]};
Physical GeoEntity{dim - 1}("sides") = {wall[{sides[]}]};
Physical GeoEntity{dim - 1}("crest") = {wall[{crest[]}]};
Physical GeoEntity{dim - 1}("slope") = {wall[{face[]}]};
Physical GeoEntity{dim - 1}("ground") = {wall[{ground[]}]};
Physical GeoEntity{dim - 1}("surface") = {wall[{exposed[]}]};
