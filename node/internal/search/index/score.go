package index

import (
	"math"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/slotd/slotd/node/internal/search/query"
)

// Scorer is a way to rank documents, by its name after SCORER.
type Scorer string

// The scorers. BM25Std is Okapi BM25, and BM25 is Redis's older variant of it.
const (
	BM25Std      Scorer = "BM25STD"
	BM25StdTanh  Scorer = "BM25STD.TANH"
	BM25         Scorer = "BM25"
	TFIDF        Scorer = "TFIDF"
	TFIDFDocNorm Scorer = "TFIDF.DOCNORM"
	DisMax       Scorer = "DISMAX"
	DocScore     Scorer = "DOCSCORE"
	// Hamming compares payloads. No document has one, so all its scores are zero.
	Hamming Scorer = "HAMMING"
)

// Exists reports whether the scorer is one of those above.
func (s Scorer) Exists() bool {
	return slices.Contains([]Scorer{BM25Std, BM25StdTanh, BM25, TFIDF, TFIDFDocNorm, DisMax, DocScore, Hamming}, s)
}

// scoring computes the scores of some documents, a word at a time.
type scoring struct {
	*run
	scorer Scorer
	ids    []uint32 // in order
}

// scores returns those of some documents that the query has matched, in the order of their numbers.
func (r *run) scores(q *query.Query, scorer Scorer, docs *roaring.Bitmap) []float64 {
	const tanhStretch = 4
	s := scoring{r, scorer, docs.ToArray()}
	scores := make([]float64, len(s.ids))
	byWords := q.HasText && scorer != DocScore
	if scorer == Hamming {
		return scores
	} else if byWords {
		s.add(scores, q.Filter, docs, 1)
	}
	for i := 0; i < len(scores) && r.proceed(); i++ {
		switch doc := &r.docs[s.ids[i]]; {
		case !byWords:
			scores[i] = float64(doc.score)
		case scorer == BM25Std:
			scores[i] *= float64(doc.score)
		case scorer == BM25StdTanh:
			scores[i] = math.Tanh(scores[i] * float64(doc.score) / tanhStretch)
		case scorer != DisMax:
			scores[i] *= float64(doc.score) / spread(r.positionsOfChildren(q.Filter, s.ids[i]))
		}
	}
	return scores
}

// add adds what a node gives to those of some documents that it has matched.
func (s scoring) add(scores []float64, n *query.Node, docs *roaring.Bitmap, weight float64) {
	if n.Kind == query.Not || n.IsTag || s.matched[n] == nil || !s.proceed() {
		return
	}
	docs, weight = roaring.And(docs, s.matched[n]), weight*n.Weight
	var groups [][]*term
	if n.Kind == query.Term {
		groups = s.expand(n)
	}
	addPart := func(to []float64, i int) {
		if n.Kind == query.Term {
			s.addWord(to, groups[i], docs, weight)
		} else {
			s.add(to, n.Children[i], docs, weight)
		}
	}
	parts := len(n.Children) + len(groups)
	if s.scorer != DisMax || n.Kind == query.And {
		for i := range parts {
			addPart(scores, i)
		}
		return
	}
	best, part := make([]float64, len(scores)), make([]float64, len(scores))
	for i := 0; i < parts && s.err == nil; i++ {
		addPart(part, i)
		for j := 0; j < len(part) && s.proceed(); j++ {
			best[j], part[j] = max(best[j], part[j]), 0
		}
	}
	for j := range scores {
		scores[j] += best[j]
	}
}

func (s scoring) addWord(scores []float64, group []*term, docs *roaring.Bitmap, weight float64) {
	if len(group) == 0 || !s.proceed() {
		return
	}
	having := documentsOf(group)
	formula, at := s.formula(float64(having.GetCardinality())), 0
	roaring.And(having, docs).Iterate(func(id uint32) bool {
		if s.ids[at] != id {
			skipped, _ := slices.BinarySearch(s.ids[at:], id)
			at += skipped
		}
		doc, frequency := &s.docs[id], 0.0
		for _, t := range group {
			frequency += t.field.Weight * float64(len(s.occurrencesOf(t, id)))
		}
		if frequency > 0 {
			scores[at] += weight * formula(frequency, doc)
		}
		at++
		return s.proceed()
	})
}

// formula returns the score for a word that so many documents have.
func (s scoring) formula(having float64) func(frequency float64, doc *document) float64 {
	const k1 = float64(float32(1.2))
	total := float64(s.byKey.len())
	meanLength, idf := s.totalLength/total, math.Logb(1+total/having)
	switch s.scorer {
	case TFIDF:
		return func(f float64, doc *document) float64 { return f * idf / float64(doc.mostFrequent) }
	case TFIDFDocNorm:
		return func(f float64, doc *document) float64 { return f * idf / float64(doc.length) }
	case BM25:
		return func(f float64, _ *document) float64 { return idf * f / (f + k1*(0.5+0.5*meanLength)) }
	case DisMax:
		return func(f float64, _ *document) float64 { return f }
	default:
		const b = 0.75
		idf = math.Log(1 + (total-having+0.5)/(having+0.5))
		return func(f float64, doc *document) float64 {
			return idf * f * (k1 + 1) / (f + k1*(1-b+b*float64(doc.length)/meanLength))
		}
	}
}
