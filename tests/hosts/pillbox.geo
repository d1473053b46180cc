// A closed metal cylinder. check_getdp.py has its radius and length too, for the resonances in closed form.
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0, 0, 0.7, 0.5};
Physical Volume("vacuum", 10) = {1};
Physical Surface("metal", 20) = Boundary{ Volume{1}; };
Mesh.MeshSizeMax = 0.07;
Mesh.MshFileVersion = 2.2;
