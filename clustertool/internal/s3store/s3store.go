// Package s3store keeps a backup in a bucket of S3, or of a server that speaks its protocol.
package s3store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/slotd/slotd/internal/archive"
)

// Scheme starts the address of such a backup.
const Scheme = "s3://"

const (
	// partBytes is the memory of one upload. S3 takes 10,000 parts, so a shard's snapshot may have 312 GiB.
	partBytes = 32 << 20
	// requestTimeout is for all but the transfers of snapshots.
	requestTimeout = time.Minute
	maxAttempts    = 4
	// watchTime is long enough for any running follower to write.
	watchTime = time.Second
)

// Store is an archive.Store.
type Store struct {
	client         minio.Core
	bucket, prefix string
}

// Open takes s3://BUCKET/PREFIX. The server, the region and the keys come from the variables and files that AWS's tools read.
func Open(address string) (*Store, error) {
	bucket, prefix, _ := strings.Cut(strings.TrimPrefix(address, Scheme), "/")
	if strings.Contains(address, "@") && strings.ContainsAny(bucket, ":@") {
		return nil, errors.New("an s3:// address takes no keys: they belong in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	} else if err := s3utils.CheckValidBucketName(bucket); err != nil {
		return nil, fmt.Errorf("%.200q is not s3://BUCKET/PREFIX: %w", address, err)
	}
	ownServer := cmp.Or(os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"))
	server, err := url.Parse(cmp.Or(ownServer, "https://s3.amazonaws.com"))
	if err != nil || server.Host == "" || server.Scheme != "http" && server.Scheme != "https" || strings.Trim(server.Path, "/") != "" {
		return nil, errors.New("AWS_ENDPOINT_URL is not of the form https://HOST[:PORT]")
	}
	client, err := minio.NewCore(server.Host, &minio.Options{
		Creds: credentials.NewChainCredentials(providers(ownServer != "")), Secure: server.Scheme == "https",
		Region: cmp.Or(os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION")), MaxRetries: maxAttempts,
	})
	if err != nil {
		return nil, err
	}
	return &Store{client: *client, bucket: bucket, prefix: strings.Trim(path.Clean("/"+prefix), "/")}, nil
}

// providers asks for a role only of AWS itself, or where the environment names one.
func providers(ownServer bool) []credentials.Provider {
	chain := []credentials.Provider{&credentials.EnvAWS{}, &credentials.FileAWSCredentials{}}
	named := cmp.Or(os.Getenv("AWS_WEB_IDENTITY_TOKEN_FILE"), os.Getenv("AWS_CONTAINER_CREDENTIALS_FULL_URI"), os.Getenv("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI"))
	if named != "" || !ownServer && !strings.EqualFold(os.Getenv("AWS_EC2_METADATA_DISABLED"), "true") {
		chain = append(chain, &credentials.IAM{})
	}
	return chain
}

func (s *Store) key(name string) string { return path.Join(s.prefix, name) }

// Path implements archive.Store.
func (s *Store) Path(name string) string { return Scheme + path.Join(s.bucket, s.key(name)) }

// explain puts an error in the terms of archive.Store.
func (s *Store) explain(action, name string, err error) error {
	switch minio.ToErrorResponse(err).Code {
	case minio.NoSuchKey:
		err = fs.ErrNotExist
	case minio.PreconditionFailed:
		err = fs.ErrExist
	}
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: action, Path: s.Path(name), Err: err}
}

// Open implements archive.Store.
func (s *Store) Open(ctx context.Context, name string) (io.ReadCloser, error) {
	body, _, _, err := s.client.GetObject(ctx, s.bucket, s.key(name), minio.GetObjectOptions{})
	return body, s.explain("read", name, err)
}

// ReadAt implements archive.Store.
func (s *Store) ReadAt(ctx context.Context, name string, offset, length int64) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	var options minio.GetObjectOptions
	if err := options.SetRange(offset, offset+length-1); err != nil {
		return nil, err
	}
	body, _, _, err := s.client.GetObject(ctx, s.bucket, s.key(name), options)
	if minio.ToErrorResponse(err).StatusCode == http.StatusRequestedRangeNotSatisfiable {
		return nil, nil
	} else if err != nil {
		return nil, s.explain("read", name, err)
	}
	defer body.Close()
	content, err := io.ReadAll(io.LimitReader(body, length))
	return content, s.explain("read", name, err)
}

// putOptions protect the content by its MD5, as not every server reads signed chunks.
func putOptions() minio.PutObjectOptions {
	return minio.PutObjectOptions{PartSize: partBytes, SendContentMd5: true, DisableContentSha256: true}
}

// Write implements archive.Store.
func (s *Store) Write(ctx context.Context, name string, fill func(io.Writer) error) error {
	content, w := io.Pipe()
	filled := make(chan error, 1)
	go func() {
		err := fill(w)
		if filled <- err; err != nil {
			err = errors.New("the upload is called off") // the library takes io.ErrUnexpectedEOF for the end
		}
		_ = w.CloseWithError(err)
	}()
	// An upload that is given up must still be aborted, or its parts stay in the bucket.
	uploading, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(5*time.Second, cancel) })()
	_, err := s.client.Client.PutObject(uploading, s.bucket, s.key(name), content, -1, putOptions())
	_ = content.Close()
	if fillErr := <-filled; fillErr != nil && !errors.Is(fillErr, io.ErrClosedPipe) {
		return fillErr
	}
	return s.explain("write", name, err)
}

// Put implements archive.Store.
func (s *Store) Put(ctx context.Context, name string, content []byte, replace bool) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	options := putOptions()
	if options.DisableMultipart = true; !replace {
		options.SetMatchETagExcept("*")
	}
	_, err := s.client.Client.PutObject(ctx, s.bucket, s.key(name), bytes.NewReader(content), int64(len(content)), options)
	if !replace && minio.ToErrorResponse(err).StatusCode == http.StatusNotImplemented { // a server without conditional writes
		return s.Put(ctx, name, content, true)
	}
	return s.explain("write", name, err)
}

// List implements archive.Store.
func (s *Store) List(ctx context.Context, folder string) (names []string, _ error) {
	prefix := s.key(folder) + "/"
	for object := range s.client.ListObjectsIter(ctx, s.bucket, minio.ListObjectsOptions{Prefix: prefix, Recursive: true}) {
		if object.Err != nil {
			return nil, s.explain("list", folder, object.Err)
		}
		names = append(names, folder+"/"+strings.TrimPrefix(object.Key, prefix))
	}
	return names, context.Cause(ctx)
}

// Remove implements archive.Store.
func (s *Store) Remove(ctx context.Context, name string) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return s.explain("remove", name, s.client.RemoveObject(ctx, s.bucket, s.key(name), minio.RemoveObjectOptions{}))
}

// Lock implements archive.Store. A bucket has no locks, so it looks whether the journal is growing. Of two
// followers that get past that, the first to meet a file of the other's stops.
func (s *Store) Lock(ctx context.Context) (unlock func(), _ error) {
	name, err := archive.NewestFile(ctx, s)
	if err != nil || name == "" {
		return func() {}, err
	}
	before, err := s.client.StatObject(ctx, s.bucket, s.key(name), minio.StatObjectOptions{})
	if err != nil {
		return nil, s.explain("read", name, err)
	}
	select {
	case <-time.After(watchTime):
	case <-ctx.Done():
	}
	after, err := s.client.StatObject(ctx, s.bucket, s.key(name), minio.StatObjectOptions{})
	if err != nil {
		return nil, s.explain("read", name, err)
	}
	if newest, err := archive.NewestFile(ctx, s); err != nil {
		return nil, err
	} else if newest != name || after.ETag != before.ETag {
		return nil, fmt.Errorf("%s: %w", s.Path(""), archive.ErrBusy)
	}
	return func() {}, nil
}
