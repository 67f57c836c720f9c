package manifests

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"github.com/slotd/slotd/test/internal/shell"
)

// kubelet gives a pod's container its variables and files, so that it can run as a process.
type kubelet struct {
	t       *testing.T
	release *release
	secrets map[string]map[string]string
	// addresses turns the names of pods and Services into ports on loopback.
	addresses *strings.Replacer
}

func newKubelet(t *testing.T, r *release, existing map[string]map[string]string) *kubelet {
	k := &kubelet{t: t, release: r, secrets: existing, addresses: strings.NewReplacer()}
	for name, secret := range r.secrets {
		k.secrets = map[string]map[string]string{name: {}}
		for key, value := range secret.Data {
			k.secrets[name][key] = string(value)
		}
	}
	return k
}

// process is a container that is ready to run. Its mounts are below its folder.
type process struct {
	shell.Shell
	args []string // without the program
}

func (k *kubelet) field(pod *corev1.PodTemplateSpec, name, path string) string {
	fields := map[string]string{"metadata.name": name, "spec.nodeName": "machine-of-" + name}
	for key, value := range pod.Annotations {
		fields["metadata.annotations['"+key+"']"] = value
	}
	if fields[path] == "" {
		k.t.Fatalf("%s has no %s", name, path)
	}
	return fields[path]
}

func (k *kubelet) files(pod *corev1.PodTemplateSpec, name string, volume corev1.Volume) map[string]string {
	files := map[string]string{}
	switch {
	case volume.ConfigMap != nil:
		return k.release.configMaps[volume.ConfigMap.Name].Data
	case volume.Secret != nil && volume.Secret.Items == nil:
		return k.secrets[volume.Secret.SecretName]
	case volume.Secret != nil:
		for _, item := range volume.Secret.Items {
			files[item.Path] = k.secrets[volume.Secret.SecretName][item.Key]
		}
	case volume.DownwardAPI != nil:
		for _, item := range volume.DownwardAPI.Items {
			files[item.Path] = k.field(pod, name, item.FieldRef.FieldPath)
		}
	}
	return files
}

func (k *kubelet) prepare(pod *corev1.PodTemplateSpec, name string) process {
	k.t.Helper()
	p, container := process{Shell: shell.Shell{T: k.t, Dir: k.t.TempDir()}}, pod.Spec.Containers[0]
	replacements := []string{"$$", "$"}
	for _, mount := range container.VolumeMounts {
		replacements = append(replacements, mount.MountPath, p.Dir+mount.MountPath)
		if err := os.MkdirAll(p.Dir+mount.MountPath, 0o755); err != nil {
			k.t.Fatal(err)
		}
		if i := slices.IndexFunc(pod.Spec.Volumes, func(v corev1.Volume) bool { return v.Name == mount.Name }); i >= 0 {
			for file, text := range k.files(pod, name, pod.Spec.Volumes[i]) {
				p.Write(filepath.Join(mount.MountPath, file), k.addresses.Replace(text))
			}
		}
	}
	expand := func(text string) string {
		return k.addresses.Replace(strings.NewReplacer(replacements...).Replace(text))
	}
	for _, v := range container.Env {
		value := expand(v.Value)
		if from := v.ValueFrom; from != nil && from.SecretKeyRef != nil {
			if value = k.secrets[from.SecretKeyRef.Name][from.SecretKeyRef.Key]; value == "" {
				k.t.Fatalf("%s comes from a secret that does not exist", v.Name)
			}
		} else if from != nil {
			value = k.field(pod, name, from.FieldRef.FieldPath)
		}
		p.Env, replacements = append(p.Env, v.Name+"="+value), append(replacements, fmt.Sprintf("$(%s)", v.Name), value)
	}
	for _, arg := range slices.Concat(container.Command[min(1, len(container.Command)):], container.Args) {
		p.args = append(p.args, expand(arg))
	}
	return p
}
