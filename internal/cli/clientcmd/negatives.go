package clientcmd

import (
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// takeNegatives lets a command take -3 as an argument, where cobra sees a flag.
// Cobra is told to stop at the first argument, and the flags after it are parsed
// here. The result holds the arguments by the time that the command runs.
func takeNegatives(cmd *cobra.Command, check cobra.PositionalArgs) *[]string {
	var operands []string
	cmd.Flags().SetInterspersed(false)
	cmd.Args = func(cmd *cobra.Command, rest []string) (err error) {
		if operands, err = parseAroundNegatives(cmd.Flags(), rest); err != nil {
			return err
		}
		if cmd.Flags().Changed("help") {
			return pflag.ErrHelp
		}
		return check(cmd, operands)
	}
	return &operands
}

func parseAroundNegatives(flags *pflag.FlagSet, rest []string) (operands []string, err error) {
	flags.SetInterspersed(true)
	for len(rest) > 0 && flags.ArgsLenAtDash() < 0 {
		end := slices.IndexFunc(rest, isNegative)
		if end == 0 {
			operands, rest = append(operands, rest[0]), rest[1:]
			continue
		}
		if end < 0 {
			end = len(rest)
		}
		if err := flags.Parse(rest[:end]); err != nil {
			return nil, err
		}
		operands, rest = append(operands, flags.Args()...), rest[end:]
	}
	return append(operands, rest...), nil
}

func isNegative(word string) bool {
	return len(word) > 1 && word[0] == '-' && '0' <= word[1] && word[1] <= '9'
}
