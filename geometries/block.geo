// A block of ground under a strip load, in n x n cells.
// Vertical is y in 2-D and z in 3-D. The origin is at the bottom left (front) corner.
// The cells are all alike if the strip is a whole number of them wide (by default, if n is a
// multiple of 5). Otherwise the nearest line of nodes moves to the strip's edge.
//
// Region:      soil
// Boundaries:  left, right, bottom, top, strip (the part of top with x <= strip_width);
//              in 3-D also front (y = 0) and back
//
// Parameters (lengths in m):
DefineConstant[
  n = 20,
  width = 10,
  height = 10,
  thickness = 0,   // above 0: a 3-D block, with cells about as thick as they are wide
  strip_width = 2,
  refinement = 1,  // multiplies n
  simplices = 0    // 1: triangles or tetrahedra
];

If (height <= 0 || thickness < 0 || strip_width <= 0 || strip_width >= width)
  Error("height must be above 0, thickness at least 0, and strip_width between 0 and width"); Abort;
EndIf
If (n < 2 || refinement <= 0)
  Error("n must be at least 2, and refinement above 0"); Abort;
EndIf
If (n * refinement > 1e6)
  Error("over a million cells would lie in one row; lower n or refinement"); Abort;
EndIf

solid = thickness > 0;
dim = 2 + solid;
cells = Max(2, Round(n * refinement));
loaded = Min(cells - 1, Max(1, Round(cells * strip_width / width)));

Point(1) = {0, 0, 0};
near[] = Extrude {strip_width, 0, 0} { Point{1}; Layers{loaded}; };
far[] = Extrude {width - strip_width, 0, 0} { Point{near[0]}; Layers{cells - loaded}; };
If (solid)
  slices = Max(1, Round(cells * thickness / width));
  near[] = Extrude {0, thickness, 0} { Curve{near[1]}; Layers{slices}; Recombine !simplices; };
  far[] = Extrude {0, thickness, 0} { Curve{far[1]}; Layers{slices}; Recombine !simplices; };
EndIf
under[] = Extrude {0, height * !solid, height * solid} {
  GeoEntity{dim - 1}{near[1]}; Layers{cells}; Recombine !simplices;
};
beside[] = Extrude {0, height * !solid, height * solid} {
  GeoEntity{dim - 1}{far[1]}; Layers{cells}; Recombine !simplices;
};

Physical GeoEntity{dim}("soil") = {under[1], beside[1]};
Physical GeoEntity{dim - 1}("bottom") = {near[1], far[1]};
Physical GeoEntity{dim - 1}("top") = {under[0], beside[0]};
Physical GeoEntity{dim - 1}("strip") = {under[0]};
Physical GeoEntity{dim - 1}("left") = {Abs(under[solid ? 5 : 3])};
Physical GeoEntity{dim - 1}("right") = {Abs(beside[solid ? 3 : 2])};
If (solid)
  Physical Surface("front") = {under[2], beside[2]};
  Physical Surface("back") = {under[4], beside[4]};
EndIf
