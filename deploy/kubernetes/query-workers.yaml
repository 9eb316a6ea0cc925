# They read the store directly, so they start and swap versions while the coordinator is down.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: query
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0}
  selector:
    matchLabels: {app.kubernetes.io/name: hullway, app.kubernetes.io/component: query}
  template:
    metadata:
      labels: {app.kubernetes.io/name: hullway, app.kubernetes.io/component: query}
    spec:
      serviceAccountName: hullway
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: query
          image: hullway
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          envFrom:
            - configMapRef: {name: hullway}
            - secretRef: {name: hullway-store, optional: true}
          args: [serve, "--listen=0.0.0.0:7500", "--http=0.0.0.0:8080"]
          env:
            - {name: HULLWAY_TLS_CERT, value: /tls/tls.crt}
            - {name: HULLWAY_TLS_KEY, value: /tls/tls.key}
            - name: HULLWAY_THREADS
              valueFrom: {resourceFieldRef: {resource: limits.cpu}}
            - name: HULLWAY_QUERY_TOKEN
              valueFrom: {secretKeyRef: {name: hullway-tokens, key: query}}
          ports:
            - {name: grpc, containerPort: 7500}
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http, scheme: HTTPS}
            periodSeconds: 2
            failureThreshold: 300
          readinessProbe:
            httpGet: {path: /readyz, port: http, scheme: HTTPS}
            periodSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: http, scheme: HTTPS}
            timeoutSeconds: 5
            failureThreshold: 6
          # The service must stop sending requests before the port closes.
          lifecycle:
            preStop: {sleep: {seconds: 5}}
          resources:
            requests: {cpu: "2", memory: 8Gi}
            limits: {cpu: "2", memory: 16Gi}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: cache, mountPath: /var/cache/hullway}
      volumes:
        - name: tls
          secret: {secretName: hullway-tls}
        - name: cache
          emptyDir: {sizeLimit: 32Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: query
spec:
  selector: {app.kubernetes.io/name: hullway, app.kubernetes.io/component: query}
  ports:
    - {name: grpc, port: 7500}
    - {name: http, port: 8080}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: query
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: hullway, app.kubernetes.io/component: query}
