// The resonances of pillbox.geo: curl curl E = w^2 E, with no tangential field on the metal.
Group {
  Vacuum = Region[10];
  Metal = Region[20];
}

Jacobian {
  { Name Plain; Case { { Region Vacuum; Jacobian Vol; } } }
}

Integration {
  { Name Quadratic; Case { { Type Gauss; Case { { GeoElement Tetrahedron; NumberOfPoints 4; } } } } }
}

// The edges in the metal are left out of the space.
FunctionSpace {
  { Name Nedelec; Type Form1;
    BasisFunction {
      { Name edge; NameOfCoef voltage; Function BF_Edge; Support Vacuum; Entity EdgesOf[Vacuum, Not Metal]; }
    }
  }
}

Formulation {
  { Name Wave; Type FemEquation;
    Quantity { { Name E; Type Local; NameOfSpace Nedelec; } }
    Equation {
      Integral { DtDtDof[Dof{E}, {E}]; In Vacuum; Jacobian Plain; Integration Quadratic; }
      Integral { [Dof{Curl E}, {Curl E}]; In Vacuum; Jacobian Plain; Integration Quadratic; }
    }
  }
}

// The four values of w^2 nearest 35. The gradients, at 0, are further away.
Resolution {
  { Name Resonances;
    System { { Name Pencil; NameOfFormulation Wave; } }
    Operation {
      GenerateSeparate[Pencil];
      EigenSolve[Pencil, 4, 35, 0];
    }
  }
}
