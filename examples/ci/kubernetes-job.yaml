# Encodes in eight pods that share one cache, then builds in one. See docs/ci.md.
# The claim `site` is a ReadWriteMany volume that holds the project, with its dependencies installed.
#
#   kubectl apply -f kubernetes-job.yaml
#   kubectl wait job/imgpipe-shards --for=condition=Complete --timeout=24h
#   kubectl patch job/imgpipe-build -p '{"spec":{"suspend":false}}'
#
# A bad photo fails its shard, and the first Job then ends as Failed, not Complete. The second can still run.
apiVersion: batch/v1
kind: Job
metadata:
  name: imgpipe-shards
spec:
  completionMode: Indexed
  # Keep this equal to the total in --shard.
  completions: 8
  parallelism: 8
  # A shard that fails does not stop the others, and its retry starts from what is in the cache.
  backoffLimitPerIndex: 1
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: imgpipe
          image: node:22-slim
          workingDir: /site
          # The index counts from 0, and shards from 1. With `exec`, imgpipe gets the pod's SIGTERM.
          command:
            - sh
            - -c
            - exec node_modules/.bin/imgpipe build --shard "$((JOB_COMPLETION_INDEX + 1))/8" --cache-dir .imgpipe-cache
          # imgpipe sizes its workers to these.
          resources:
            limits: { cpu: "2", memory: 4Gi }
          volumeMounts:
            - { name: site, mountPath: /site }
      volumes:
        - name: site
          persistentVolumeClaim: { claimName: site }
---
apiVersion: batch/v1
kind: Job
metadata:
  name: imgpipe-build
spec:
  # It must not overlap with the shards: it would take their temporary files for leftovers.
  suspend: true
  backoffLimit: 0
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: imgpipe
          image: node:22-slim
          workingDir: /site
          command:
            - sh
            - -c
            - exec node_modules/.bin/imgpipe build --cache-dir .imgpipe-cache
          volumeMounts:
            - { name: site, mountPath: /site }
      volumes:
        - name: site
          persistentVolumeClaim: { claimName: site }
