from locant.cli.main import run

run()
