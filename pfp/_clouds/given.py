from pfp._clouds.options import read_seeds as read_seeds  # SHIM
