package clientcmd

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/base/safetext"
)

func membersCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "members",
		Short:   "List the nodes in the daemon's group",
		Long:    "List the nodes that the daemon can reach, directly or through others.",
		Example: "  agreed members --addr 127.0.0.1:7374",
		Args:    takes(0, 0, "no argument"),
	}
	return printing(cmd, nil, func(s session, _ []string) error {
		group, err := s.daemon.Group(cmd.Context())
		if err != nil {
			return err
		}
		if s.json {
			return safetext.PrintJSON(cmd.OutOrStdout(), group)
		}
		rows := [][]string{{"NAME", "ROLE"}}
		for _, name := range group.Members {
			role := "member"
			if name == group.Leader {
				role = "leader"
			}
			rows = append(rows, []string{name, role})
		}
		return s.printTable(rows)
	})
}

func leaderCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "leader",
		Short:   "Print the leader of the daemon's group",
		Long:    "Print the leader of the daemon's group. Each side of a split has its own.",
		Example: "  agreed leader",
		Args:    takes(0, 0, "no argument"),
	}
	return printing(cmd, nil, func(s session, _ []string) error {
		group, err := s.daemon.Group(cmd.Context())
		switch {
		case err != nil:
			return err
		case group.Leader == "":
			return errors.New("the group has no leader, since every member declines; start one without --decline-lead")
		case s.json:
			return safetext.PrintJSON(cmd.OutOrStdout(), group)
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), safetext.Line(group.Leader))
		return err
	})
}

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Show the daemon's group and the state of each of its links",
		Long:    "Show the daemon's group and the state of each of its links. It answers at once,\neven while the node does not serve.",
		Example: "  agreed status --json",
		Args:    takes(0, 0, "no argument"),
	}
	return printing(cmd, nil, func(s session, _ []string) error {
		status, err := s.daemon.Status(cmd.Context())
		if err != nil {
			return err
		}
		if s.json {
			return safetext.PrintJSON(cmd.OutOrStdout(), status)
		}
		return s.printStatus(status)
	})
}

func (s session) printStatus(status api.Status) error {
	serving := "yes"
	if !status.Serving {
		serving = "no: calls wait while it starts or catches up"
	}
	err := s.printTable([][]string{
		{"Name", status.Name},
		{"Cluster", status.Cluster},
		{"Serving", serving},
		{"Leader", orDash(status.Leader)},
		{"Members", orDash(strings.Join(status.Members, ", "))},
	})
	if err != nil || len(status.Links) == 0 {
		return err
	}
	rows := [][]string{{}, {"PEER", "ADDRESS", "LINK", "ROUND TRIP", "CAUSE"}}
	for _, link := range status.Links {
		state, trip := "down", "-"
		if link.Up {
			state, trip = "up", fmt.Sprintf("%.2f ms", link.RTT)
		}
		rows = append(rows, []string{link.Peer, orDash(link.Addr), state, trip, orDash(link.Cause)})
	}
	return s.printTable(rows)
}
