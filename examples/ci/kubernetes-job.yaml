# Encodes in four pods, then builds and publishes in one. See docs/ci.md.
# The image holds the project in /site, with its dependencies installed and its generator's output in dist.
# Its config names the two buckets, in `remoteCache` and `publish.to`. The pods share no volume.
#
#   kubectl create secret generic imgpipe-keys --from-env-file=keys.env   # AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY
#   kubectl apply -f kubernetes-job.yaml
#   kubectl wait job/imgpipe-shards --for=condition=Complete --timeout=24h
#   kubectl patch job/imgpipe-publish -p '{"spec":{"suspend":false}}'
#
# A bad photo fails its shard, and the first Job then ends as Failed, not Complete.
apiVersion: batch/v1
kind: Job
metadata:
  name: imgpipe-shards
spec:
  completionMode: Indexed
  # Keep this equal to the total in --shard.
  completions: 4
  parallelism: 4
  # A shard that fails does not stop the others, and its retry starts from what it had uploaded.
  backoffLimitPerIndex: 2
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: imgpipe
          image: registry.example.com/my-site
          workingDir: /site
          # The index counts from 0, and shards from 1. With `exec`, imgpipe gets the pod's SIGTERM.
          command:
            - sh
            - -c
            - exec node_modules/.bin/imgpipe build --shard "$((JOB_COMPLETION_INDEX + 1))/4"
          envFrom:
            - secretRef: { name: imgpipe-keys }
          # imgpipe sizes its workers to these.
          resources:
            limits: { cpu: "2", memory: 4Gi }
---
apiVersion: batch/v1
kind: Job
metadata:
  name: imgpipe-publish
spec:
  # If it ran beside the shards, it would encode their images too.
  suspend: true
  backoffLimit: 2
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: imgpipe
          image: registry.example.com/my-site
          workingDir: /site
          command:
            - sh
            - -c
            - node_modules/.bin/imgpipe rewrite dist && exec node_modules/.bin/imgpipe publish dist --delete
          envFrom:
            - secretRef: { name: imgpipe-keys }
