package daemon_test

import (
	"testing"

	"github.com/agreed/agreed/internal/testkit/clitest"
)

func TestMain(m *testing.M) { clitest.Main(m) }
