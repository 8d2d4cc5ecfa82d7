import java.io.*;
import java.util.*;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.*;
import org.apache.kafka.common.serialization.StringSerializer;

/** What Spark cannot do to a topic. Reads lines of a command, a topic and arguments, and answers each with "done". */
public class KafkaClient {
  static String brokers;
  static Admin admin;
  static final Map<String, Producer<String, String>> open = new HashMap<>();

  public static void main(String[] args) throws IOException {
    brokers = args[0];
    admin = Admin.create(Map.of("bootstrap.servers", brokers));
    var lines = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = lines.readLine()) != null; ) {
      try {
        run(line.split("\t"));
        // A broker hears of a topic or a commit marker a moment after its client has.
        Thread.sleep(500);
        System.out.println("done");
      } catch (Exception error) {
        System.out.println(error.toString().replace('\n', ' '));
      }
    }
  }

  static void run(String[] words) throws Exception {
    String topic = words[1];
    int number = words.length > 2 ? Integer.parseInt(words[2]) : 0;
    switch (words[0]) {
      case "create" -> admin.createTopics(List.of(new NewTopic(topic, number, (short) 1))).all().get();
      case "delete" -> admin.deleteTopics(List.of(topic)).all().get();
      case "grow" -> admin.createPartitions(Map.of(topic, NewPartitions.increaseTo(number))).all().get();
      case "expire" -> {
        var before = RecordsToDelete.beforeOffset(Long.parseLong(words[3]));
        admin.deleteRecords(Map.of(new TopicPartition(topic, number), before)).all().get();
      }
      case "send" -> produce(words, number, false).close();
      case "begin" -> open.put(topic, produce(words, number, true));
      case "end", "commit", "abort" -> {
        try (var producer = words[0].equals("end") ? open.remove(topic) : produce(words, number, true)) {
          if (words[0].equals("abort")) producer.abortTransaction();
          else producer.commitTransaction();
        }
      }
      default -> throw new IllegalArgumentException(words[0]);
    }
  }

  static Producer<String, String> produce(String[] words, int partition, boolean inTransaction) throws Exception {
    var settings = new HashMap<String, Object>(Map.of("bootstrap.servers", brokers));
    if (inTransaction) settings.put("transactional.id", UUID.randomUUID().toString());
    var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
    if (inTransaction) {
      producer.initTransactions();
      producer.beginTransaction();
    }
    for (int at = 3; at < words.length; at++)
      producer.send(new ProducerRecord<>(words[1], partition, null, words[at])).get();
    return producer;
  }
}
