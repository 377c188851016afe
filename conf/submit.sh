#!/bin/sh
# spark-submit, with the settings of spark-cluster.properties on top of the site's own, and yours on top of both.
# Its --properties-file would instead make Spark leave the site's spark-defaults.conf unread.
set -eu

while read -r key value; do
    case $key in
        spark.*) set -- --conf "$key=$value" "$@" ;;
    esac
done < "$(dirname "$0")/spark-cluster.properties"
exec "${SPARK_HOME:+$SPARK_HOME/bin/}spark-submit" "$@"
