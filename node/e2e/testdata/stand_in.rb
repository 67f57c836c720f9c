# Sidekiq jobs on two queues at REDIS_URL. A job appends its name to the file JOB_LOG.
require "sidekiq"

class Note
  include Sidekiq::Worker

  def perform(name)
    File.write(ENV["JOB_LOG"], "#{name}\n", mode: "a")
  end
end

if $PROGRAM_NAME == __FILE__
  ARGV[1].to_i.times { |i| Note.set(queue: i.even? ? "critical" : "default").perform_async("sidekiq #{ARGV[0]} #{i}") }
  puts "enqueued"
end
