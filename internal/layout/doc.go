// Package layout has no code. Its tests hold the rules on which package of
// this module may import which, and check the links of the manual.
package layout
