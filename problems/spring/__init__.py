"""A helical compression spring, sized by axiomatic design."""

from optfw_problems.spring.problem import problem as problem
