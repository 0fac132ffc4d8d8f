"""Sellar's two coupled disciplines (Sellar, Batill and Renaud, AIAA 96-0714), in OpenMDAO."""

import numpy as np
import openmdao.api as om


def build():
    problem = om.Problem()
    model, z = problem.model, np.array([5.0, 2.0])
    coupled = model.add_subsystem("coupled", om.Group(), promotes=["*"])
    first = om.ExecComp("y1 = z[0]**2 + z[1] + x - 0.2 * y2", z=z)
    second = om.ExecComp("y2 = abs(y1)**0.5 + z[0] + z[1]", z=z)
    coupled.add_subsystem("first", first, promotes=["*"])
    coupled.add_subsystem("second", second, promotes=["*"])
    coupled.nonlinear_solver = om.NonlinearBlockGS(maxiter=50)
    coupled.linear_solver = om.DirectSolver()
    model.add_subsystem("goal", om.ExecComp("f = x**2 + z[1] + y1 + exp(-y2)", z=z), promotes=["*"])

    model.add_design_var("x", lower=0, upper=10)
    model.add_design_var("z", lower=np.array([-10.0, 0.0]), upper=10)
    model.add_objective("f")
    model.add_constraint("y1", lower=3.16)
    model.add_constraint("y2", upper=24)
    return problem
