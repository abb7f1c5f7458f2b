package importer

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/ident"
	"github.com/lintel-auth/auth/internal/tabular"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/store"
)

// A batch is one transaction. It ends at either bound.
const (
	batchRows  = 1000
	batchBytes = 4 << 20
)

// entry is a row that is ready to be stored, or has an error.
type entry struct {
	line   int
	err    error
	user   *vault.User
	sealed store.User
	event  store.Event
	extras *extras
}

// fatal is a row's error that all the rest would have too.
type fatal struct{ error }

// transfer reads and seals the next batch while the last is being written.
func (r *run) transfer(ctx context.Context, file io.Reader, report *Report) error {
	ctx = caller.With(ctx, caller.Client{Realm: caller.From(ctx).Realm})
	rows, isJSON, err := tabular.Open(file, tabular.Options{Encoding: r.opt.Encoding, Header: r.schema.score, Headless: firebaseColumns})
	if errors.Is(err, tabular.ErrNoHeader) {
		err = errors.New("no line near the top is a header with a column for email, username or phone; rename a column, or map it")
	}
	if err != nil {
		return err
	}
	in, out := &reader{run: r, rows: rows, isJSON: isJSON}, newWriter(r, report)
	batch, err := in.batch(ctx)
	for len(batch) > 0 {
		var next []entry
		done := make(chan struct{})
		report.Format = r.format
		go func() {
			defer close(done)
			if err == nil {
				next, err = in.batch(ctx)
			}
		}()
		writeErr := out.write(ctx, batch)
		if <-done; writeErr != nil {
			return writeErr
		}
		batch = next
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	if r.format == "" {
		r.format = detect(record{}, isJSON)
	}
	return nil
}

type reader struct {
	*run
	rows   tabular.Reader
	isJSON bool
	begun  bool
	// opened says that a Fernet key has worked, so that a later failure is one row's.
	opened bool
}

func (in *reader) batch(ctx context.Context) (batch []entry, err error) {
	for size := 0; len(batch) < batchRows && size < batchBytes; {
		row, err := in.rows.Next()
		if err != nil {
			return batch, err
		}
		e := entry{line: row.Line, err: row.Err}
		if e.err == nil {
			e.err = in.convert(ctx, row, &e)
		}
		if stop, ok := errors.AsType[fatal](e.err); ok {
			return batch, fmt.Errorf("line %d: %w", e.line, stop.error)
		}
		for _, cell := range row.Cells {
			size += len(cell.Value)
		}
		batch = append(batch, e)
	}
	return batch, ctx.Err()
}

func (in *reader) convert(ctx context.Context, from tabular.Row, e *entry) (err error) {
	row := &record{schema: in.schema, cells: from.Cells, isJSON: in.isJSON}
	if !in.begun {
		if in.begun = true; in.format == "" {
			in.format = detect(*row, in.isJSON)
		}
		if err := in.schema.checkHeader(row.cells); err != nil && !in.isJSON {
			return fatal{err}
		}
	}
	if err := in.translate(row); err != nil {
		return err
	}
	if err := in.decrypt(row); err != nil {
		return err
	}
	c := conversion{run: in.run, row: row}
	if e.user, err = c.user(ctx); err == nil && in.format == Lintel {
		e.extras, err = c.restore(e.user)
	}
	if err != nil {
		return err
	}
	for key, cell := range row.cells {
		if !in.schema.known[key] && len(in.ignored) < maxListed && row.cell(key) != "" && cell.Value != "[]" {
			in.ignored[ident.Clean(cell.Name, maxID)] = true
		}
	}
	e.user.Origin.Line = e.line
	e.event = in.core.SealEvent(ctx, vault.Event{Type: "user.imported", User: e.user})
	e.sealed, err = in.core.SealUser(e.user)
	return err
}

func (in *reader) decrypt(row *record) error {
	for key, cell := range row.cells {
		if !isFernet(cell.Value) || !in.schema.known[key] || in.schema.leftOut[key] {
			continue
		}
		text, err := in.fernet.open(cell.Value)
		switch {
		case len(in.fernet) == 0:
			return fatal{errors.New("the file has cells that are encrypted with Fernet; give their key")}
		case errors.Is(err, errFernet) && !in.opened:
			return fatal{errors.New("the Fernet key does not open the first encrypted row")}
		case err != nil:
			return fmt.Errorf("%s: %w", cell.Name, err)
		}
		row.cells[key], in.opened = tabular.Cell{Name: cell.Name, Value: text}, true
	}
	return nil
}
