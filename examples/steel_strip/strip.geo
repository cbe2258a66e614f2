// The strip in mm, with the origin at the centre of its hole. Mesh it with: gmsh -2 strip.geo
coarse = 3;
fine = 0.9;

Point(1) = {-60, -15, 0, coarse};
Point(2) = {-45, -10, 0, coarse};
Point(3) = {40, -10, 0, coarse};
Point(4) = {40, 10, 0, coarse};
Point(5) = {-45, 10, 0, coarse};
Point(6) = {-60, 15, 0, coarse};
Point(7) = {-45, -35, 0};  // centres of the fillets
Point(8) = {-45, 35, 0};
Circle(1) = {1, 7, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 5};
Circle(5) = {5, 8, 6};
Line(6) = {6, 1};

Point(10) = {0, 0, 0};
For k In {0:3}
  Point(11 + k) = {4 * Cos(k * Pi / 2), 4 * Sin(k * Pi / 2), 0, fine};
EndFor
For k In {0:3}
  Circle(11 + k) = {11 + k, 10, 11 + (k + 1) % 4};
EndFor

Curve Loop(1) = {1:6};
Curve Loop(2) = {11:14};
Plane Surface(1) = {1, 2};

Physical Curve("clamp") = {6};
Physical Curve("load") = {3};
Physical Curve("hole") = {11:14};
Physical Surface("steel") = {1};
Mesh.ElementOrder = 2;
