package rig

import (
	"context"
	"time"

	"github.com/lintel-auth/auth/store"
)

type faultyLog struct {
	faults *Faults
	next   store.LogStore
}

func (w faultyLog) Pending(ctx context.Context, limit int) ([]store.Event, error) {
	return get(w.faults, "Log.Pending", func() ([]store.Event, error) { return w.next.Pending(ctx, limit) })
}

func (w faultyLog) Place(ctx context.Context, places []store.Placement) error {
	return w.faults.do("Log.Place", func() error { return w.next.Place(ctx, places) })
}

func (w faultyLog) Read(ctx context.Context, after int64, limit int) ([]store.Event, error) {
	return get(w.faults, "Log.Read", func() ([]store.Event, error) { return w.next.Read(ctx, after, limit) })
}

func (w faultyLog) Trim(ctx context.Context, through int64) error {
	return w.faults.do("Log.Trim", func() error { return w.next.Trim(ctx, through) })
}

func (w faultyLog) CountUsers(ctx context.Context, eventType string, since time.Time) (int, error) {
	return get(w.faults, "Log.CountUsers", func() (int, error) { return w.next.CountUsers(ctx, eventType, since) })
}

type faultyMarks struct {
	faults *Faults
	next   store.MarkStore
}

func (w faultyMarks) Get(ctx context.Context, name string) ([]byte, error) {
	return get(w.faults, "Marks.Get", func() ([]byte, error) { return w.next.Get(ctx, name) })
}

func (w faultyMarks) Update(ctx context.Context, name string, change func([]byte) ([]byte, error)) error {
	return w.faults.do("Marks.Update", func() error { return w.next.Update(ctx, name, change) })
}

type faultyJobs struct {
	faults *Faults
	next   store.JobStore
}

func (w faultyJobs) Put(ctx context.Context, j store.Job) error {
	return w.faults.do("Jobs.Put", func() error { return w.next.Put(ctx, j) })
}

func (w faultyJobs) Claim(ctx context.Context, now, retryAt time.Time, limit int) ([]store.Job, error) {
	return get(w.faults, "Jobs.Claim", func() ([]store.Job, error) { return w.next.Claim(ctx, now, retryAt, limit) })
}

func (w faultyJobs) Delete(ctx context.Context, userID, kind string) error {
	return w.faults.do("Jobs.Delete", func() error { return w.next.Delete(ctx, userID, kind) })
}
