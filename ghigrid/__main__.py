from ghigrid._cli import program

raise SystemExit(program())
