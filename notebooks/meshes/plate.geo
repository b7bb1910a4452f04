// A notched plate with a hole and an insert. To mesh it: gmsh -2 plate.geo
h = 0.3;
Point(1) = {0, 0, 0, h};      Point(2) = {3, 0, 0, h};      Point(3) = {3, 1.5, 0, h};
Point(4) = {1.7, 1.5, 0, h};  Point(5) = {1.5, 0.8, 0, h};  Point(6) = {1.3, 1.5, 0, h};
Point(7) = {0, 1.5, 0, h};
Point(8) = {0.7, 0.45, 0, h}; Point(9) = {1, 0.75, 0, h};
Point(10) = {0.7, 1.05, 0, h}; Point(11) = {0.4, 0.75, 0, h};
Point(12) = {2, 0.45, 0, h};  Point(13) = {2.6, 0.45, 0, h};
Point(14) = {2.6, 1.05, 0, h}; Point(15) = {2, 1.05, 0, h};
For i In {1:7}
  Line(i) = {i, i % 7 + 1};
EndFor
For i In {0:3}
  Line(8 + i) = {8 + i, 8 + (i + 1) % 4};
  Line(12 + i) = {12 + i, 12 + (i + 1) % 4};
EndFor
Curve Loop(1) = {1:7};  Curve Loop(2) = {8:11};  Curve Loop(3) = {12:15};
Plane Surface(1) = {1, 2, 3};  Plane Surface(2) = {3};
Physical Curve("left") = {7};
Physical Curve("right") = {2};
Physical Curve("walls") = {1, 3, 4, 5, 6};
Physical Curve("hole") = {8:11};
Physical Surface("plate") = {1};
Physical Surface("insert") = {2};
