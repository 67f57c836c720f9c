package engine

// KeyInterest returns how many things want to hear of changes to keys.
func (e *Engine) KeyInterest() int64 { return e.keyObserver.interest.Load() }
