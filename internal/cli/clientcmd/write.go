package clientcmd

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"

	"github.com/agreed/agreed/internal/api/client"
	"github.com/agreed/agreed/internal/base/limits"
	"github.com/agreed/agreed/internal/base/textfile"
	"github.com/agreed/agreed/internal/settings"
)

var errInterrupted = errors.New("interrupted; nothing was written")

func proposeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "propose KEY VALUE",
		Short: "Offer a value for a key, and print the one that the group decides",
		Long: `Offer a value for a key, and print the key's decision, whoever made it. The first
proposal stands. With --json, "won" says whether it was this one.

A VALUE of - is read from standard input. This is not a lock: the other side of
a split may decide differently.`,
		Example: "  agreed propose job/42/owner worker-1 --ttl 10m",
		Args:    takes(2, 2, "KEY and VALUE"),
	}
	options := registerWriteFlags(cmd)
	return printing(cmd, completeKey, func(s session, args []string) error {
		write, err := s.readWrite(args, options)
		if err != nil {
			return err
		}
		decision, err := s.daemon.Propose(cmd.Context(), write)
		if err != nil {
			return err
		}
		if !s.json && decision.Won != nil && !*decision.Won {
			s.note("the key was already decided, through node %q", decision.Proposer)
		}
		return s.printValue(decision)
	})
}

func putCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "put KEY VALUE",
		Short: "Write a key",
		Long:  "Write a key, and print its decision. A VALUE of - is read from standard input.",
		Example: `  agreed put site/mode eco
  agreed put site/logo - < logo.png
  agreed put site/offset -- -5`,
		Args: takes(2, 2, "KEY and VALUE"),
	}
	options, ifVersion := registerWriteFlags(cmd), versionFlag(cmd)
	ifToken := conditionFlag(cmd, "token", "fail unless the key and its rivals have this `token`; it is 'none' if there are neither")
	return printing(cmd, completeKey, func(s session, args []string) error {
		version, err := ifVersion()
		if err != nil {
			return err
		}
		token, err := ifToken()
		if err != nil {
			return err
		}
		if token != "" && version != "" {
			return settings.Usagef("--if-token and --if-version are both given; the token covers the version, so drop that")
		}
		write, err := s.readWrite(args, options)
		if err != nil {
			return err
		}
		put := s.daemon.Put
		if token != "" {
			put = s.daemon.Update
		}
		decision, err := put(cmd.Context(), write, cmp.Or(token, version))
		if err != nil {
			return err
		}
		return s.printReceipt(decision)
	})
}

func deleteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "delete KEY",
		Short: "Delete a key",
		Long: `Delete a key, and print the deletion. It fails if there is no such key.

With --if-version at a deletion that has rivals, it clears them.`,
		Example: "  agreed delete site/mode",
		Args:    takes(1, 1, "one KEY"),
	}
	ifVersion := versionFlag(cmd)
	return printing(cmd, completeKey, func(s session, args []string) error {
		version, err := ifVersion()
		if err != nil {
			return err
		}
		if err := checkKey(args[0]); err != nil {
			return err
		}
		deletion, err := s.daemon.Delete(cmd.Context(), args[0], version)
		if err != nil {
			return err
		}
		return s.printReceipt(deletion)
	})
}

// checkKey refuses the one key that would make the path another route's. The
// daemon judges all others.
func checkKey(key string) error {
	if key == "" {
		return settings.Usagef("the key is empty; give one of 1 to %d bytes", limits.Key)
	}
	return nil
}

func (s session) readWrite(args []string, options *writeFlags) (client.Write, error) {
	write := client.Write{Key: args[0], Value: []byte(args[1])}
	if err := cmp.Or(checkKey(write.Key), options.apply(&write)); err != nil {
		return write, err
	}
	if args[1] != "-" {
		return write, nil
	}
	var err error
	if write.Value, err = s.readInput(); err != nil && s.cmd.Context().Err() == nil {
		err = settings.Usagef("the value on standard input: %w", err)
	}
	return write, err
}

// readInput reads a value from standard input, unless it is interrupted first.
// The read itself cannot be; it ends with the process.
func (s session) readInput() ([]byte, error) {
	type input struct {
		value []byte
		err   error
	}
	done := make(chan input, 1)
	go func() {
		value, err := textfile.ReadAll(s.cmd.InOrStdin(), limits.Value)
		done <- input{value, err}
	}()
	select {
	case in := <-done:
		return in.value, in.err
	case <-s.cmd.Context().Done():
		return nil, errInterrupted
	}
}
