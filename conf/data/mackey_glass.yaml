# The chaotic Mackey-Glass series with delay 17, generated for t = 0 to 1200.
builtin: mackey_glass
