package auth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/store"
)

const (
	// jobRetry is how long a job that has been claimed is left to its node.
	jobRetry = 5 * time.Minute
	jobBatch = 20
	// jobInterval is how often a node looks for jobs, unless it sweeps more often than that.
	jobInterval = 10 * time.Second
)

// errNotHere means that a job needs something which only other nodes have.
var errNotHere = errors.New("the job is for another node")

func (a *Auth) runJobs(ctx context.Context) error {
	errs := []error{a.announceHooks(ctx)}
	var others []store.Job
	// Once the host's code has hung, its other jobs wait for the next run, and hold up no more.
	hung := map[string]bool{}
	for now := a.kit.Now(); ; {
		jobs, err := a.kit.Store.Jobs.Claim(ctx, now, a.kit.Now().Add(jobRetry), jobBatch)
		for _, job := range jobs {
			err := errNotHere
			if !hung[job.Kind] {
				err = a.runJob(ctx, &job)
			}
			if errors.Is(err, errNotHere) {
				others = append(others, job)
			} else if err != nil && len(errs) < jobBatch {
				errs = append(errs, fmt.Errorf("%s user %s: %w", job.Kind, job.UserID, err))
			}
			hung[job.Kind] = hung[job.Kind] || errors.Is(err, context.DeadlineExceeded)
		}
		if err != nil || len(jobs) == 0 {
			errs = append(errs, err)
			break
		}
	}
	// Left claimed, they would fall due just as this node comes round again.
	for _, job := range others {
		if err := a.kit.Store.Jobs.Put(ctx, job); err != nil {
			return errors.Join(append(errs, err)...)
		}
	}
	return errors.Join(errs...)
}

// runJob leaves job as it should be stored, if it returns errNotHere.
func (a *Auth) runJob(ctx context.Context, job *store.Job) error {
	ctx = WithClient(ctx, Client{Realm: job.Realm})
	switch {
	case job.Kind == kit.JobErase:
		return a.eraseDue(ctx, *job)
	case job.Kind == jobClean:
		return a.clean(ctx, job)
	case job.Kind == jobPurge:
		return a.purge(ctx, *job)
	case job.Kind == jobInvitation, strings.HasPrefix(job.Kind, jobNotice):
		return a.resend(ctx, *job)
	}
	return errNotHere // a newer release's
}

// A node that has one of these hooks says so in a mark, so that one which lacks it, such as
// the lintel command, does not finish an erasure without it.
const (
	hookErase    = "hook Erase"
	hookOnDelete = "hook OnDelete"
	// hookMemory is how long jobs wait for a hook that the host may have removed for good.
	hookMemory = 30 * day
)

// hookMark is the stored format of such a mark.
type hookMark struct {
	Format int       `json:"format"`
	SeenAt time.Time `json:"seen_at"`
}

func (a *Auth) hasHook(name string) bool {
	if name == hookErase {
		return a.cfg.Hooks.Erase != nil
	}
	return slices.ContainsFunc(a.kit.Extended(), func(e kit.Extension) bool { return e.TenantDeleted != nil })
}

func (a *Auth) hookAge(ctx context.Context, name string) (time.Duration, error) {
	var mark hookMark
	value, err := a.kit.Store.Marks.Get(ctx, name)
	_ = json.Unmarshal(value, &mark) // none is as old as can be
	return a.kit.Now().Sub(mark.SeenAt), err
}

func (a *Auth) announceHooks(ctx context.Context) error {
	for _, name := range []string{hookErase, hookOnDelete} {
		if !a.hasHook(name) {
			continue
		}
		age, err := a.hookAge(ctx, name)
		if err == nil && age > time.Hour {
			err = a.kit.Store.Marks.Update(ctx, name, func([]byte) ([]byte, error) { return json.Marshal(hookMark{1, a.kit.Now()}) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// leaveToOthers returns errNotHere if other nodes have a hook that this one lacks.
func (a *Auth) leaveToOthers(ctx context.Context, name string) error {
	if a.hasHook(name) {
		return nil
	}
	age, err := a.hookAge(ctx, name)
	if err == nil && age < hookMemory {
		return errNotHere
	}
	return err
}
