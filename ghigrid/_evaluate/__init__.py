"""One call from models and observations to a table of scores and a report."""

from ghigrid._evaluate._api import evaluate
from ghigrid._evaluate._evaluation import Evaluation
