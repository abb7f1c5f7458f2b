package main

import "html/template"

func boardPage() *template.Template {
	return template.Must(template.New("board").Parse(`<!doctype html>
<html lang="en">
<title>Notes</title>
<h1>{{.Team.Name}}</h1>
<p><a href="/auth/teams">Teams</a> | <a href="/auth/account">Account</a></p>
<form method="post" action="/auth/sign-out"><button>Sign out</button></form>
{{if .MayWrite}}<form method="post" action="/teams/{{.Team.ID}}/notes">
  <label>Note <input name="text" maxlength="500" required></label> <button>Add</button>
</form>{{end}}
<ul>{{range .Notes}}<li>{{.Author}}: {{.Text}}</li>{{end}}</ul>
</html>`))
}
