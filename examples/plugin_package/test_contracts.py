from neuroevo import testing


def test_plugins_keep_their_contracts():
    testing.check_operator("rank")
    testing.check_genome("gated")
    testing.check_trainer("rmsprop")
    testing.check_metric("worst_error")
    testing.check_activation("snake")
