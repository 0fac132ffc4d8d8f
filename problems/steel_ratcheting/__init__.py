"""A thin steel tube under pressure and reversing torque, sized against ratcheting."""

from optfw_problems.steel_ratcheting.problem import problem as problem
