# Adds workers while the oldest due job has waited for over 30 s. It needs KEDA, and a Prometheus
# that scrapes the web server.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: nightshift-worker
spec:
  scaleTargetRef: { name: nightshift-worker }
  minReplicaCount: 1
  # Mind PostgreSQL's max_connections: see docs/production/scaling.md.
  maxReplicaCount: 10
  triggers:
    - type: prometheus
      # An age is not shared out among the pods, as a count of jobs would be.
      metricType: Value
      metadata:
        serverAddress: http://prometheus:9090
        threshold: '30'
        ignoreNullValues: 'false'
        # More workers do not help a job that waits for a pause or a limit, so the age counts only
        # while at least a third of all slots, those for files included, are in use.
        query: >
          max(nightshift_oldest_due_job_age_seconds{queue="default"})
          * (max(nightshift_worker_slots_in_use) >= bool max(nightshift_worker_slots) / 3)
