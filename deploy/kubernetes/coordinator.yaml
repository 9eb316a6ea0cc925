# All of its state is in the store, so it needs no volume and may be replaced at any moment.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: coordinator
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: hullway, app.kubernetes.io/component: coordinator}
  template:
    metadata:
      labels: {app.kubernetes.io/name: hullway, app.kubernetes.io/component: coordinator}
    spec:
      serviceAccountName: hullway
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: coordinator
          image: hullway
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          envFrom:
            - configMapRef: {name: hullway}
            - secretRef: {name: hullway-store, optional: true}
          args: [coordinator, "--listen=0.0.0.0:7400", "--http=0.0.0.0:7401"]
          env:
            - {name: HULLWAY_TLS_CERT, value: /tls/tls.crt}
            - {name: HULLWAY_TLS_KEY, value: /tls/tls.key}
            - name: HULLWAY_SUBMIT_TOKEN
              valueFrom: {secretKeyRef: {name: hullway-tokens, key: submit}}
            - name: HULLWAY_WORK_TOKEN
              valueFrom: {secretKeyRef: {name: hullway-tokens, key: work}}
            - name: HULLWAY_QUERY_TOKEN
              valueFrom: {secretKeyRef: {name: hullway-tokens, key: query}}
          ports:
            - {name: grpc, containerPort: 7400}
            - {name: http, containerPort: 7401}
          readinessProbe:
            httpGet: {path: /healthz, port: http, scheme: HTTPS}
            periodSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: http, scheme: HTTPS}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {cpu: "2", memory: 4Gi}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tls
          secret: {secretName: hullway-tls}
        - name: tmp
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: coordinator
spec:
  selector: {app.kubernetes.io/name: hullway, app.kubernetes.io/component: coordinator}
  ports:
    - {name: grpc, port: 7400}
    - {name: http, port: 7401}
