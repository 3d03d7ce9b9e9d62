// The section of a dam with a central core, built in lifts on a foundation.
// The origin is at ground level on the centreline, and the reservoir lies towards -x.
//
// Regions:     foundation, core, shells, and across both of those lift_1, lift_2... from the bottom
// Boundaries:  bottom, sides, crest, and upstream and downstream: each a face and the ground beyond
//
// Parameters (lengths in m; slopes are horizontal over vertical):
DefineConstant[
  height = 15,
  crest_width = 8,
  upstream_slope = 3,
  downstream_slope = 2.5,
  core_width = 4,         // at the crest
  core_slope = 0.4,
  lifts = 5,              // of equal thickness
  foundation_depth = 4,
  apron = height,         // the ground beyond each toe
  refinement = 1,         // multiplies the number of cells in each direction
  simplices = 0           // 1: triangles
];

If (height <= 0 || foundation_depth <= 0 || apron <= 0 || refinement <= 0)
  Error("height, foundation_depth, apron and refinement must be above 0"); Abort;
EndIf
If (core_width <= 0 || core_width >= crest_width)
  Error("core_width must lie between 0 and crest_width"); Abort;
EndIf
If (core_slope < 0 || core_slope > Min(upstream_slope, downstream_slope))
  Error("core_slope must lie between 0 and the slopes of the faces"); Abort;
EndIf
If (lifts < 1 || lifts > 1e4 || lifts != Round(lifts))
  Error("lifts must be a whole number, from 1 to 10000"); Abort;
EndIf
If (refinement > 1e6)
  Error("over a million cells would lie in one row; lower refinement"); Abort;
EndIf

// A grid of points: lines 0 to 5 from upstream to downstream, on levels from the bottom up.
// Level 1 is the ground, and above it only lines 1 to 4 go on.
columns[] = {3, 10, 6, 9, 3};
For k In {0 : lifts + 1}
  y = k ? height * (k - 1) / lifts : -foundation_depth;
  below = height - Max(y, 0);
  heel = -crest_width / 2 - upstream_slope * below;
  toe = crest_width / 2 + downstream_slope * below;
  half = core_width / 2 + core_slope * below;
  x[] = {heel - apron, heel, -half, half, toe, toe + apron};
  first = k > 1;
  For i In {first : 5 - first}
    n = 10 * k + i + 1;
    Point(n) = {x[i], y, 0};
    If (i > first)
      Line(2 * n) = {n - 1, n};
      Transfinite Curve{2 * n} = Max(1, Round(columns[i - 1] * refinement)) + 1;
    EndIf
    If (k)
      Line(2 * n + 1) = {n - 10, n};
      Transfinite Curve{2 * n + 1} = Max(1, Round((k > 1 ? Ceil(10 / lifts) : 2) * refinement)) + 1;
    EndIf
    If (k && i > first)
      Curve Loop(n) = {2 * (n - 10), 2 * n + 1, -2 * n, -(2 * n - 1)};
      Plane Surface(n) = {n};
      // Triangles are cut along the shorter diagonal.
      If (i < 3)
        Transfinite Surface{n} = {n - 11, n - 10, n, n - 1} Left;
      Else
        Transfinite Surface{n} = {n - 11, n - 10, n, n - 1} Right;
      EndIf
    EndIf
  EndFor
EndFor
If (!simplices)
  Recombine Surface{:};
EndIf

core[] = {}; shells[] = {}; upstream[] = {24}; downstream[] = {32};
For k In {2 : lifts + 1}
  n = 10 * k;
  Physical Surface(Sprintf("lift_%g", k - 1)) = {n + 3 : n + 5};
  core[] += n + 4;
  shells[] += {n + 3, n + 5};
  upstream[] += 2 * (n + 2) + 1;
  downstream[] += 2 * (n + 5) + 1;
EndFor
Physical Surface("foundation") = {12 : 16};
Physical Surface("core") = {core[]};
Physical Surface("shells") = {shells[]};
Physical Curve("bottom") = {4 : 12 : 2};
Physical Curve("sides") = {23, 33};
Physical Curve("crest") = {2 * (n + 3) : 2 * (n + 5) : 2};
Physical Curve("upstream") = {upstream[]};
Physical Curve("downstream") = {downstream[]};
