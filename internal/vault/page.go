package vault

import (
	"cmp"
	"iter"
)

const (
	defaultPage = 50
	maxPage     = 200
)

// PageSize checks a request for a page whose cursor is an ID.
func PageSize(cursor string, limit int) (int, error) {
	var v Violations
	if cursor != "" && !IsID(cursor) {
		v.Add("cursor", "format", "Use the next_cursor of the page before.")
	}
	if limit < 0 {
		v.Add("limit", "range", "The limit must not be negative.")
	}
	return min(cmp.Or(limit, defaultPage), maxPage), v.Err()
}

// Paged fetches one row more than the page, to learn whether another follows.
func Paged[T any](cursor string, limit int, fetch func(limit int) ([]T, error), id func(T) string) (page []T, next string, err error) {
	size, err := PageSize(cursor, limit)
	if err == nil {
		page, err = fetch(size + 1)
	}
	if err != nil || len(page) <= size {
		return page, "", Outage(err)
	}
	return page[:size], id(page[size-1]), nil
}

// All yields every row of a list, a page at a time, and stops after an error.
func All[T any](fetch func(cursor string, limit int) ([]T, error), id func(T) string) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for cursor := ""; ; {
			page, err := fetch(cursor, maxPage)
			if err != nil {
				var none T
				yield(none, Outage(err))
				return
			}
			for _, row := range page {
				if cursor = id(row); !yield(row, nil) {
					return
				}
			}
			if len(page) < maxPage {
				return
			}
		}
	}
}

// Page asks for one page of a list.
type Page struct {
	Cursor string
	Limit  int
}
