package endpoint

import (
	"io"
	"net/http"
	"time"
)

// Export streams a user's data as a file in the format "csv", or else in JSON. An error
// before its first byte is returned, to be answered as usual.
func (c *Call) Export(format string, write func(io.Writer) error) error {
	d := &download{w: c.W, name: "export.json", contentType: "application/json"}
	if format == "csv" {
		d.name, d.contentType = "export.csv", "text/csv"
	}
	err := write(d)
	if err != nil && d.begun {
		// The status has gone out. Only a broken connection says that the file is not whole.
		_ = c.Policy.Report(c.W, c.R, err)
		panic(http.ErrAbortHandler)
	}
	c.Status = Written
	return err
}

type download struct {
	w                 http.ResponseWriter
	name, contentType string
	begun             bool
}

func (d *download) Write(b []byte) (int, error) {
	if h := d.w.Header(); !d.begun {
		d.begun = true
		h.Set("Content-Type", d.contentType+"; charset=utf-8")
		h.Set("Content-Disposition", `attachment; filename="`+d.name+`"`)
		h.Set("Cache-Control", "no-store")
		h.Set("X-Content-Type-Options", "nosniff")
	}
	// A long file may outlast the server's WriteTimeout, as long as it keeps moving.
	_ = http.NewResponseController(d.w).SetWriteDeadline(time.Now().Add(time.Minute))
	return d.w.Write(b)
}
