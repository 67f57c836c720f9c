package dialect

import (
	"fmt"
	"slices"

	"github.com/yuin/gopher-lua/ast"
)

// rewriter changes a syntax tree into one that gopher-lua runs as Lua 5.1 would run the original.
type rewriter struct {
	depth, functions, breaks int
	constants                map[string]int // each one's place in the order of first use
	searched                 int
	alias                    alias
	survey
}

func newRewriter(a alias) *rewriter {
	return &rewriter{constants: map[string]int{}, alias: a, survey: newSurvey()}
}

func (r *rewriter) descend(node ast.PositionHolder) (ascend func()) {
	if r.depth++; r.depth > maxSyntaxDepth {
		panic(syntaxError{node.Line(), "chunk has too many syntax levels"})
	}
	return func() { r.depth-- }
}

// at gives a new node the position of the one that it stands for.
func at[N ast.PositionHolder](original ast.PositionHolder, node N) N {
	node.SetLine(original.Line())
	node.SetLastLine(max(original.Line(), original.LastLine()))
	return node
}

func (r *rewriter) block(statements []ast.Stmt) []ast.Stmt {
	for i, statement := range statements {
		statements[i] = r.statement(statement)
	}
	return statements
}

func (r *rewriter) statement(statement ast.Stmt) ast.Stmt {
	defer r.descend(statement)()
	switch s := statement.(type) {
	case *ast.AssignStmt:
		return r.assignment(s)
	case *ast.LocalAssignStmt:
		r.declare(s.Names...)
		r.list(s.Exprs)
		// The compiler takes "local f = function" for "local function f", in which f
		// is the function itself. The parser gives only the latter a last line.
		if len(s.Exprs) == 1 && s.LastLine() == 0 {
			if _, isFunction := s.Exprs[0].(*ast.FunctionExpr); isFunction {
				s.Exprs = append(s.Exprs, at(s, &ast.NilExpr{}))
			}
		}
	case *ast.FuncCallStmt:
		s.Expr = r.expression(s.Expr)
	case *ast.DoBlockStmt:
		r.block(s.Stmts)
	case *ast.IfStmt:
		s.Condition = r.expression(s.Condition)
		r.block(s.Then)
		r.block(s.Else)
	case *ast.WhileStmt, *ast.RepeatStmt, *ast.NumberForStmt, *ast.GenericForStmt:
		return r.loop(s)
	case *ast.FuncDefStmt:
		if s.Name.Func != nil {
			s.Name.Func = r.target(s.Name.Func)
		} else {
			s.Name.Receiver, s.Name.Method = r.expression(s.Name.Receiver), r.alias.undo(s.Name.Method)
		}
		r.expression(s.Func)
	case *ast.ReturnStmt:
		r.list(s.Exprs)
	case *ast.BreakStmt:
		r.breaks++
	default:
		panic(syntaxError{s.Line(), "Lua 5.1 has no labels"})
	}
	return statement
}

// assignment evaluates everything before it assigns anything. The compiler
// builds a value in the variable that it is for, which "a, b = b, a" or
// "a = f(a)" has yet to read.
func (r *rewriter) assignment(s *ast.AssignStmt) ast.Stmt {
	for i, target := range s.Lhs {
		s.Lhs[i] = r.target(target)
	}
	r.list(s.Rhs)
	if len(s.Lhs) == 1 && len(s.Rhs) == 1 {
		_, toField := s.Lhs[0].(*ast.AttrGetExpr)
		if _, arithmetic := s.Rhs[0].(*ast.ArithmeticOpExpr); toField || arithmetic {
			return s
		}
	}
	locals := at(s, &ast.LocalAssignStmt{})
	temporary := func() ast.Expr {
		locals.Names = append(locals.Names, fmt.Sprintf("(%d)", len(locals.Names)))
		return at(s, &ast.IdentExpr{Value: locals.Names[len(locals.Names)-1]})
	}
	for _, target := range s.Lhs {
		if field, ok := target.(*ast.AttrGetExpr); ok {
			locals.Exprs = append(locals.Exprs, single(field.Object), single(field.Key))
			field.Object = temporary()
			field.Key = temporary()
		}
	}
	locals.Exprs = append(locals.Exprs, s.Rhs...)
	var steps []ast.Stmt
	for _, target := range s.Lhs {
		steps = append(steps, at(s, &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{temporary()}}))
	}
	steps = append(steps, locals)
	slices.Reverse(steps)
	return at(s, &ast.DoBlockStmt{Stmts: steps})
}

func (r *rewriter) target(target ast.Expr) ast.Expr {
	field, ok := target.(*ast.AttrGetExpr)
	if !ok {
		return r.expression(target)
	}
	field.Object, field.Key = r.expression(field.Object), r.expression(field.Key)
	return field
}

func (r *rewriter) loop(loop ast.Stmt) ast.Stmt {
	functions, breaks := r.functions, r.breaks
	var before []ast.Stmt
	switch s := loop.(type) {
	case *ast.WhileStmt:
		s.Condition = r.expression(s.Condition)
		r.block(s.Stmts)
	case *ast.RepeatStmt:
		r.block(s.Stmts)
		s.Condition = r.expression(s.Condition)
	case *ast.NumberForStmt:
		r.declare(s.Name)
		s.Init, s.Limit, s.Step = r.bound(s.Init, "initial value"), r.bound(s.Limit, "limit"), r.bound(s.Step, "step")
		r.block(s.Stmts)
	case *ast.GenericForStmt:
		r.declare(s.Names...)
		r.list(s.Exprs)
		r.block(s.Stmts)
		// The compiler fills the loop's three values by the number of its variables.
		if len(s.Exprs) > 1 || !isMultiple(s.Exprs[0]) {
			names := []string{"(iterator)", "(state)", "(control)"}
			before, s.Exprs = append(before, at(s, &ast.LocalAssignStmt{Names: names, Exprs: s.Exprs})), nil
			for _, name := range names {
				s.Exprs = append(s.Exprs, at(s, &ast.IdentExpr{Value: name}))
			}
		}
	}
	if r.functions > functions && r.breaks > breaks {
		// A break leaves open the upvalues of the blocks inside the loop. A block
		// with an upvalue of its own closes them all when it ends.
		self := at(loop, &ast.ReturnStmt{Exprs: []ast.Expr{at(loop, &ast.IdentExpr{Value: "(closer)"})}})
		closer := at(loop, &ast.FunctionExpr{ParList: &ast.ParList{}, Stmts: []ast.Stmt{self}})
		before = append(before, at(loop, &ast.LocalAssignStmt{Names: []string{"(closer)"}, Exprs: []ast.Expr{closer}}))
	}
	if before == nil {
		return loop
	}
	return at(loop, &ast.DoBlockStmt{Stmts: append(before, loop)})
}

// bound lets a numeric for take strings.
func (r *rewriter) bound(value ast.Expr, role string) ast.Expr {
	if value == nil {
		return nil
	}
	value = r.expression(value)
	if _, literal := value.(*ast.NumberExpr); literal {
		return value
	}
	return operate(value, boundOperator, value, at(value, &ast.StringExpr{Value: role}))
}
