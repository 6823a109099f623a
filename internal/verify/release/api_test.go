//go:build unix

package release

import (
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestAPIHasNoIncompatibleChange(t *testing.T) {
	t.Parallel()
	source, dir := releasedSource(t), t.TempDir()
	apidiff, saved := filepath.Join(dir, "apidiff"), filepath.Join(dir, "released")
	mustOutput(t, filepath.Join(root, "tools"), "go", "build", "-o", apidiff, "golang.org/x/exp/cmd/apidiff")
	for _, pkg := range publicPackages(t, source) {
		mustOutput(t, source, apidiff, "-w", saved, pkg)
		// apidiff exits 0 whatever it finds.
		if changes := mustOutput(t, root, apidiff, "-incompatible", saved, pkg); changes != "" {
			t.Errorf("%s has changed since the release:\n%s", pkg, changes)
		}
	}
}

// apidiff compares a type of another package by its name alone. If a public
// alias or signature led to an internal type, a field of it could go unnoticed.
func TestAPILeadsToNoInternalType(t *testing.T) {
	t.Parallel()
	if err := readTree(); err != nil {
		t.Fatal(err)
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(strings.TrimSpace(mustOutput(t, root, "go", "list", "-export", "-f", "{{.Export}}", path)))
	})
	for _, path := range publicPackages(t, root) {
		pkg, err := compiled.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range slices.DeleteFunc(pkg.Scope().Names(), func(name string) bool { return !token.IsExported(name) }) {
			if leak := internalType(pkg.Scope().Lookup(name).Type(), map[types.Type]bool{}); leak != nil {
				t.Errorf("%s.%s leads to %s; declare that type in a public package", path, name, leak)
			}
		}
	}
}

func isInternal(path string) bool { return slices.Contains(strings.Split(path, "/"), "internal") }

// publicPackages returns what a user can import of the module in dir.
func publicPackages(t *testing.T, dir string) []string {
	t.Helper()
	listed := mustOutput(t, dir, "go", "list", "-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./...")
	public := slices.DeleteFunc(strings.Fields(listed), isInternal)
	if len(public) == 0 {
		t.Fatalf("found no public package in %s", dir)
	}
	return public
}

// internalType returns an internal type that a user can reach from typ, or nil.
func internalType(typ types.Type, seen map[types.Type]bool) types.Type {
	if typ = types.Unalias(typ); seen[typ] {
		return nil
	}
	seen[typ] = true
	if named, ok := typ.(*types.Named); ok && named.Obj().Pkg() != nil && isInternal(named.Obj().Pkg().Path()) {
		return named
	}
	for _, part := range visibleParts(typ) {
		if leak := internalType(part, seen); leak != nil {
			return leak
		}
	}
	return nil
}

func visibleParts(typ types.Type) []types.Type {
	switch typ := typ.(type) {
	case *types.Named:
		return slices.Concat(exportedTypes(slices.Collect(typ.Methods())), slices.Collect(typ.TypeArgs().Types()), []types.Type{typ.Underlying()})
	case *types.Struct:
		return exportedTypes(slices.Collect(typ.Fields()))
	case *types.Interface:
		return exportedTypes(slices.Collect(typ.Methods()))
	case *types.Signature:
		var parts []types.Type
		for _, v := range slices.AppendSeq(slices.Collect(typ.Params().Variables()), typ.Results().Variables()) {
			parts = append(parts, v.Type())
		}
		return parts
	case *types.Map:
		return []types.Type{typ.Key(), typ.Elem()}
	case interface{ Elem() types.Type }:
		return []types.Type{typ.Elem()}
	}
	return nil
}

func exportedTypes[O types.Object](objects []O) (exported []types.Type) {
	for _, object := range objects {
		if object.Exported() {
			exported = append(exported, object.Type())
		}
	}
	return exported
}
