from pyshapes._kernels import *
from pyshapes._systems import system
from pyshapes._library import *
from pyshapes._library import instruction_set, instruction_sets, set_instruction_set
