// The soil around a self-boring pressuremeter, for axisymmetry: x is the radius, and y = 0 at
// mid-height of the membrane, where there is a node. The defaults are the Cambridge probe's.
//
// Region:      soil
// Boundaries:  membrane, body_near (the probe's body next to each end of the membrane),
//              body (the rest of it), outer, top, bottom;
//              with soil under the probe, also tip and axis
//
// Parameters (lengths in m):
DefineConstant[
  radius = 0.042,
  membrane_length = 12 * radius,
  near_length = radius,  // of each part of body_near: two cells at refinement 1
  outer_radius = 50 * radius,
  half_height = 25 * radius,
  probe_below = half_height - membrane_length / 2,  // less than this leaves soil under the tip
  refinement = 1,        // multiplies the number of cells in each direction
  simplices = 0          // 1: triangles
];

end = membrane_length / 2;
near = end + near_length;
If (radius <= 0 || membrane_length <= 0 || near_length <= 0 || refinement <= 0)
  Error("radius, membrane_length, near_length and refinement must be above 0"); Abort;
EndIf
If (outer_radius <= radius || half_height <= near)
  Error("outer_radius must exceed radius, and half_height must exceed %g m", near); Abort;
EndIf
If (probe_below <= near_length)
  Error("probe_below must exceed near_length, which is %g m", near_length); Abort;
EndIf
If (refinement > 1e6)
  Error("over a million cells would lie in one row; lower refinement"); Abort;
EndIf

// Horizontal bands from the bottom up: their edges, cells at refinement 1, and the logarithm of
// the factor by which cells grow on the way up.
has_tip = end + probe_below < half_height * (1 - 1e-6);
If (has_tip)
  level[] = {-half_height, -end - probe_below};
  reach = (probe_below - near_length) / (half_height - near);
  cells[] = {Ceil(6 * (1 - reach)), Ceil(5 * Sqrt(reach))};
  growth[] = {-2 * (1 - reach), -2 * reach};
Else
  level[] = {-half_height};
  cells[] = {5};
  growth[] = {-2.5};
EndIf
level[] += {-near, -end, 0, end, near, half_height};
cells[] += {2, 5, 5, 2, 5};
growth[] += {0, 1.5, -1.5, 0, 2.5};
bands = #cells[];

// Edge k has points and curves 10 + k on the wall, 20 + k outside, and curve 30 + k between.
columns = Max(1, Round(13 * refinement));
For k In {0 : bands}
  Point(10 + k) = {radius, level[k], 0};
  Point(20 + k) = {outer_radius, level[k], 0};
  Line(30 + k) = {10 + k, 20 + k};
  Transfinite Curve{30 + k} = columns + 1 Using Progression Exp(4.6 / columns);
EndFor
For k In {0 : bands - 1}
  rows[k] = Max(1, Round(cells[k] * refinement));
  Line(10 + k) = {10 + k, 11 + k};
  Line(20 + k) = {20 + k, 21 + k};
  Transfinite Curve{10 + k, 20 + k} = rows[k] + 1 Using Progression Exp(growth[k] / rows[k]);
  Curve Loop(10 + k) = {30 + k, 20 + k, -(31 + k), -(10 + k)};
  Plane Surface(10 + k) = {10 + k};
EndFor

bottom[] = {30};
If (has_tip)
  Point(1) = {0, level[0], 0};
  Point(2) = {0, level[1], 0};
  Line(1) = {1, 10};
  Line(2) = {2, 11};
  Line(3) = {1, 2};
  Transfinite Curve{1, 2} = Max(1, Round(2 * refinement)) + 1;
  Transfinite Curve{3} = rows[0] + 1 Using Progression Exp(growth[0] / rows[0]);
  Curve Loop(1) = {1, 10, -2, -3};
  Plane Surface(1) = {1};
  bottom[] += 1;
  Physical Curve("tip") = {2};
  Physical Curve("axis") = {3};
EndIf

Transfinite Surface{:};
If (!simplices)
  Recombine Surface{:};
EndIf

wall = 10 + has_tip;
Physical Surface("soil") = {Surface{:}};
Physical Curve("membrane") = {wall + 2, wall + 3};
Physical Curve("body_near") = {wall + 1, wall + 4};
Physical Curve("body") = {wall, wall + 5};
Physical Curve("outer") = {20 : 19 + bands};
Physical Curve("top") = {30 + bands};
Physical Curve("bottom") = {bottom[]};
