// A column of soil for one-dimensional problems, in one layer or several.
// Vertical is y in 2-D and z in 3-D. The origin is at the bottom left (front) corner.
//
// Regions:     soil; with two layers or more, also layer_1, layer_2... from the bottom up
// Boundaries:  left, right, bottom, top, sides (all that are vertical);
//              in 3-D also front (y = 0) and back
//
// Parameters (lengths in m):
DefineConstant[
  height = 1,
  width = height / 10,
  thickness = 0,   // above 0: a 3-D column
  cells_x = 1,     // across the width
  cells_y = 20,    // up the height, in 3-D too
  cells_z = 1,     // through the thickness
  grading = 1,     // about the height of the lowest cell over that of the highest
  layers = 1,
  interface_1 = height / Max(1, layers),      // level of the top of layer_1, and so on;
  interface_2 = 2 * height / Max(1, layers),  // layers above these share what is left equally
  interface_3 = 3 * height / Max(1, layers),
  interface_4 = 4 * height / Max(1, layers),
  refinement = 1,  // multiplies the number of cells up the height only
  simplices = 0    // 1: triangles or tetrahedra
];

If (width <= 0 || height <= 0 || thickness < 0)
  Error("width and height must be above 0, and thickness at least 0"); Abort;
EndIf
If (cells_x < 1 || cells_y < 1 || cells_z < 1 || grading <= 0 || refinement <= 0)
  Error("cells_x, cells_y and cells_z must be at least 1, and grading and refinement above 0"); Abort;
EndIf
If (layers < 1 || layers > 1e4 || layers != Round(layers))
  Error("layers must be a whole number, from 1 to 10000"); Abort;
EndIf
If (Max(cells_y * refinement, Max(cells_x, cells_z)) > 1e6)
  Error("over a million cells would lie in one row; lower cells_x, cells_y, cells_z or refinement"); Abort;
EndIf

solid = thickness > 0;
dim = 2 + solid;
rows = Max(1, Round(cells_y * refinement));
ratio = grading ^ (-1 / Max(1, rows - 1));
level[] = {0, interface_1, interface_2, interface_3, interface_4};
For k In {5 : layers}
  level[k] = level[4] + (height - level[4]) * (k - 4) / (layers - 4);
EndFor
level[layers] = height;

Point(1) = {0, 0, 0};
base[] = Extrude {width, 0, 0} { Point{1}; Layers{Round(cells_x)}; };
If (solid)
  base[] = Extrude {0, thickness, 0} {
    Curve{base[1]}; Layers{Round(cells_z)}; Recombine !simplices;
  };
EndIf

top = base[1];
soil[] = {}; left[] = {}; right[] = {}; front[] = {}; back[] = {};
below = 0;
For k In {1 : layers}
  rise = level[k] - level[k - 1];
  If (rise <= 0 || level[k] > height)
    Error("the interfaces must rise in order between 0 and height; layer %g does not fit", k); Abort;
  EndIf
  share = level[k] / height;
  above = Round(rows * share);
  If (ratio != 1)
    above = Round(Log(1 - share * (1 - ratio ^ rows)) / Log(ratio));
  EndIf
  count = Max(1, above - below);
  below = above;
  ones[] = {}; steps[] = {}; total = 0;
  For i In {0 : count - 1}
    total += ratio ^ i;
    ones[i] = 1;
    steps[i] = total;
  EndFor
  For i In {0 : count - 1}
    steps[i] /= total;
  EndFor
  body[] = Extrude {0, rise * !solid, rise * solid} {
    GeoEntity{dim - 1}{top}; Layers{ones[], steps[]}; Recombine !simplices;
  };
  top = body[0];
  soil[] += body[1];
  left[] += Abs(body[solid ? 5 : 3]);
  right[] += Abs(body[solid ? 3 : 2]);
  If (solid)
    front[] += body[2];
    back[] += body[4];
  EndIf
EndFor

Physical GeoEntity{dim}("soil") = {soil[]};
If (layers > 1)
  For k In {1 : layers}
    Physical GeoEntity{dim}(Sprintf("layer_%g", k)) = {soil[k - 1]};
  EndFor
EndIf
Physical GeoEntity{dim - 1}("bottom") = {base[1]};
Physical GeoEntity{dim - 1}("top") = {top};
Physical GeoEntity{dim - 1}("left") = {left[]};
Physical GeoEntity{dim - 1}("right") = {right[]};
Physical GeoEntity{dim - 1}("sides") = {left[], right[], front[], back[]};
If (solid)
  Physical Surface("front") = {front[]};
  Physical Surface("back") = {back[]};
EndIf
