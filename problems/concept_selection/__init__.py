"""Design concepts compared as intuitionistic fuzzy Petri nets."""

from optfw_problems.concept_selection.problem import problem as problem
from optfw_problems.concept_selection.tokens import Token as Token
