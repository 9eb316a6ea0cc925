apiVersion: v1
kind: Namespace
metadata:
  name: hullway
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
# Bind the cloud's workload identity to this account. hullway itself never calls Kubernetes.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: hullway
automountServiceAccountToken: false
