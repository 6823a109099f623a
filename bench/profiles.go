package main

import (
	"errors"
	"io"
	"os"
	"runtime/pprof"
	"runtime/trace"
)

// profiles are the files to write profiles to. An empty name means none.
type profiles struct{ cpu, allocations, trace string }

// profile records work.
func (p profiles) profile(work func() error) error {
	nothing := func(io.Writer) error { return nil }
	work = recorded(work, p.cpu, pprof.StartCPUProfile, func(io.Writer) error { pprof.StopCPUProfile(); return nil })
	work = recorded(work, p.trace, trace.Start, func(io.Writer) error { trace.Stop(); return nil })
	work = recorded(work, p.allocations, nothing, func(w io.Writer) error { return pprof.Lookup("allocs").WriteTo(w, 0) })
	return work()
}

func recorded(work func() error, path string, begin, end func(io.Writer) error) func() error {
	if path == "" {
		return work
	}
	return func() error {
		file, err := os.Create(path)
		if err != nil {
			return err
		}
		if err := begin(file); err != nil {
			return errors.Join(err, file.Close())
		}
		return errors.Join(work(), end(file), file.Close())
	}
}
