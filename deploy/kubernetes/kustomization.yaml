# Use this as the base of an overlay that sets your image, store, inputs and sizes.
# The secrets that it needs are listed in docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: hullway
resources:
  - namespace.yaml
  - coordinator.yaml
  - workers.yaml
  - query-workers.yaml
  - nightly.yaml
images:
  - name: hullway
    newTag: 0.1.0
configMapGenerator:
  - name: hullway
    literals:
      - HULLWAY_STORE=s3://example-bucket/hullway
      - HULLWAY_LOG_FORMAT=json
      - HULLWAY_CACHE_SIZE=16GiB
