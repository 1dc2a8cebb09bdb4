from .correlations import ancestor_correlation as ancestor_correlation
from .correlations import cousin_correlation as cousin_correlation
from .correlations import sister_correlation as sister_correlation
from .moments import mean as mean
from .moments import phase_profile as phase_profile
from .overview import summary as summary
