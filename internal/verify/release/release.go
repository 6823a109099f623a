// Package release guards what has been released. Its tests build the release
// from the git history, and hold this tree to it: the public Go API, the
// command lines, the routes, the data file and the wire. Anything may be added;
// nothing may go or change its meaning.
//
// Without that history, as in a shallow clone or a downloaded module, the tests
// skip. With AGREED_REQUIRE_RELEASE set they fail instead.
package release

// Commit is the release. .ci/run reads this line, to fetch it.
const Commit = "8fda17ee54482a086f6ce190ac23d3ce89264214"
