// A tapered bracket with a hole, in mm. Mesh it with: gmsh -2 bracket.geo
size = 9;
Point(1) = {0, 0, 0, size};
Point(2) = {200, 40, 0, size};
Point(3) = {200, 80, 0, size};
Point(4) = {0, 80, 0, size};
Point(10) = {70, 47, 0};
For k In {0:3}
  Point(11 + k) = {70 + 16 * Cos(k * Pi / 2), 47 + 16 * Sin(k * Pi / 2), 0, size / 2};
EndFor
For k In {0:3}
  Line(1 + k) = {1 + k, 1 + (k + 1) % 4};
  Circle(11 + k) = {11 + k, 10, 11 + (k + 1) % 4};
EndFor
Curve Loop(1) = {1:4};
Curve Loop(2) = {11:14};
Plane Surface(1) = {1, 2};

// The case refers to these names.
Physical Curve("wall") = {4};
Physical Curve("tip") = {2};
Physical Surface("bracket") = {1};
Mesh.ElementOrder = 2;
