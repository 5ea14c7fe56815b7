from stepbid.cli import app

app(prog_name="stepbid")
